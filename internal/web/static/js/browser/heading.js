// The top of a screen that shows a folder.
import { h } from '../dom.js';
import { icon } from '../icons.js';
import { screen } from '../widgets.js';
import { baseName, count, size } from '../words.js';
import { wrapping } from './names.js';

/** Returns [label, address] for each folder from `top` down to the one that holds `folder`. */
export function foldersAbove(folder, top, folderLink) {
  const parts = folder.split('/');
  return parts.slice(0, -1).map((_, i) => parts.slice(0, i + 1).join('/')).filter(name => name.length >= top.length).map(name => [baseName(name), folderLink(name)]);
}

/** Like screen, under breadcrumbs. */
export function folderScreen({ crumbs, title, ...rest }, ...body) {
  const element = screen({ title: wrapping(title), ...rest }, body);
  element.classList.add('folder-screen');
  if (crumbs.length > 0) {
    element.prepend(h('nav.crumbs', { 'aria-label': 'Folders above this' },
      h('ol', crumbs.map(([label, address]) => h('li', h('a', { href: address }, h('bdi', label)), icon('right'))))));
  }
  return element;
}

export const amount = ({ files, size: bytes }) => (files ? `${count(files, 'file')} · ${size(bytes)}` : 'Empty');

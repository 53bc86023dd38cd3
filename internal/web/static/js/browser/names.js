// The names of files and folders.
import { h } from '../dom.js';

export const within = (folder, path) => (folder ? `${folder}/${path}` : path);
export const parentOf = name => name.slice(0, Math.max(name.lastIndexOf('/'), 0));

/** Splits "a.tar" into "a" and ".tar". A name such as ".profile" has no extension. */
export const splitExtension = name => name.match(/^(.*?[^/])(\.\w{1,5})?$/s).slice(1).map(part => part ?? '');

/** Shows a name on one line. If it does not fit, it loses its middle, since the end often tells files apart. */
export function fileName(name) {
  const [, start, end] = name.match(/^(.+?)(\d{0,4}\.\w{1,5})?$/s);
  return h('bdi.file-name', { title: name }, h('span', start), end && h('span', end));
}

/** Shows a whole name or path, which wraps between its words, whatever joins them. */
export const wrapping = name => h('bdi', name.split(/(?<=[_./\\])/).map((part, i) => [i > 0 && h('wbr'), part]));

// One file or folder, in the grid or in the list.
import { h } from '../dom.js';
import { icon } from '../icons.js';
import { time } from '../widgets.js';
import { baseName, count, size } from '../words.js';
import { fileName, parentOf } from './names.js';
import { previewURL } from './source.js';
import { thumbnail } from './thumbnail.js';

const phone = 560;

function tiles(least, leastOnAPhone, gap, heightFor) {
  return width => {
    const columns = Math.max(Math.floor((width + gap) / ((width < phone ? leastOnAPhone : least) + gap)), 1);
    return { columns, gap, height: Math.round(heightFor((width + gap) / columns - gap)) };
  };
}

const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

/** How cells are measured in each layout. `photos` is for a folder of mostly pictures, which need no names. */
export const layouts = {
  photos: tiles(170, 105, 4, width => width),
  cards: tiles(210, 150, 14, width => width * 0.7 + 4.9 * rem()),
  list: () => ({ columns: 1, gap: 0, height: 3.9 * rem() }),
};

/** `place` is the browser's: its source and folder, folderLink(name), and perhaps extras(entry). */
export function cell(entry, { source, folder, folderLink, extras }) {
  const label = baseName(entry.name);
  const isFolder = entry.kind === 'folder';
  const url = previewURL(source, entry);
  const elsewhere = parentOf(entry.name).slice(folder ? folder.length + 1 : 0);
  const { line, action } = extras?.(entry) ?? {};
  const element = h(`li.cell.${url && !isFolder ? 'photo' : ''}`,
    thumbnail(entry.kind, url, () => element.classList.remove('photo')),
    h('div.caption',
      isFolder ? h('a.open', { href: folderLink(entry.name), 'aria-label': label }, icon('folder'), fileName(label)) : h('button.open', { type: 'button', 'aria-label': label }, fileName(label)),
      h('p.about', elsewhere && ['In ', h('bdi', elsewhere), ' · '], isFolder ? count(entry.files ?? 0, 'file') : size(entry.size),
        entry.modified && h('span.when', ' · ', time(entry.modified))),
      line && h('p.line', line)),
    h('label.tick', h('input', { type: 'checkbox' }), icon('check'), h('span.unseen', `Select ${label}`)),
    action);
  return element;
}

export const waitingCell = () => h('li.cell.photo', h('div.thumbnail'));

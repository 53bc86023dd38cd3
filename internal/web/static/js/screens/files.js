// The owner's own files and folders.
import { button } from '../actions.js';
import { browser } from '../browser/browser.js';
import { amount, folderScreen, foldersAbove } from '../browser/heading.js';
import { openSource } from '../browser/source.js';
import { fill, h } from '../dom.js';
import { follow, onChange } from '../live.js';
import { add } from '../own/adding.js';
import { ownActions } from '../own/changing.js';
import { readersLine } from '../own/readers.js';
import { servedAt, servedNote } from '../own/serving.js';
import { loadSharedWith } from '../parts/audience.js';
import { openShare } from '../parts/share.js';
import { dropTarget } from '../uploads/picking.js';
import { addFiles } from '../uploads/storing.js';
import { empty, href, note } from '../widgets.js';
import { baseName } from '../words.js';

const folderLink = folder => href('files', folder ? { folder } : undefined);

function nothing(folder, served) {
  if (served) return served.state !== 'stopped' && empty('folder', 'Nothing here', 'What you put into this folder on your computer shows up here.');
  return h('div.invitation', empty('upload', folder ? 'This folder is empty' : 'Add your first album',
    folder ? 'Drop pictures or other files here, or choose them.' : 'Drop a folder of pictures here, or choose one. It stays on this computer, and only you see it until you share it.',
    button(folder ? 'Add files' : 'Add pictures or files', () => add(folder), { look: 'primary' })));
}

export async function filesScreen({ folder = '' }, signal) {
  const [source, served, loaded] = await Promise.all([openSource({}, signal), folder && servedAt(folder), loadSharedWith()]);
  const [held, audience] = [h('span'), h('span')];
  let sharedWith = loaded;
  // A device is not told of its node's own folders, but for this.
  let inPlace;

  function extras({ name, kind }) {
    const line = sharedWith(name);
    // Inside a folder, only what differs from it is worth a line.
    return {
      line: (!folder || line.textContent !== audience.textContent) && line,
      action: (!folder || kind === 'folder') && button('Share', () => openShare(name), { label: `Share ${baseName(name)}` }),
    };
  }

  const showAudience = () => fill(audience, folder && sharedWith(folder));
  showAudience();
  const files = await browser({
    source, folder, folderLink, extras,
    nothing: () => nothing(folder, served || inPlace),
    onListing(listing) {
      inPlace = listing.served;
      fill(held, folder || listing.files ? amount(listing) : 'What you add is yours alone until you share it.');
    },
    actions: (entries, done) => ownActions({ source, folder, sharedWith }, entries, done),
  }, signal);
  onChange(signal, ['resources'], files.reload);
  follow(signal, ['policy', 'contacts'], loadSharedWith, latest => {
    if (JSON.stringify(latest) === JSON.stringify(sharedWith)) return;
    sharedWith = latest;
    showAudience();
    files.redraw();
  });

  const canAdd = !served && !inPlace;
  return folderScreen({
    crumbs: folder ? [['Your files', folderLink('')], ...foldersAbove(folder, '', folderLink)] : [],
    title: baseName(folder) || 'Your files',
    lead: h('span.facts-line', held, audience),
    actions: [
      canAdd && button('Add', () => add(folder), { iconName: 'plus', look: folder ? '' : 'primary' }),
      folder && button('Share', () => openShare(folder), { iconName: 'people', look: 'primary' }),
    ],
  },
  folder && readersLine(folder, signal),
  served && servedNote(folder, signal),
  inPlace && !served && note('plain', 'These files are in a folder of your computer at home, or of another device. Add, move and delete them there.'),
  canAdd && dropTarget(['Drop to add to ', h('bdi', baseName(folder) || 'your files')], picked => addFiles(folder, picked), signal),
  files);
}

// What the owner can do with a selection.
import { button, dialog, toast } from '../actions.js';
import { call } from '../api.js';
import { parentOf } from '../browser/names.js';
import { h } from '../dom.js';
import { openShare } from '../parts/share.js';
import { note } from '../widgets.js';
import { count } from '../words.js';
import { move, rename, titled } from './moving.js';

/** A search can find a folder and what is in it. Acting on the folder is enough. */
function outermost(entries) {
  const names = new Set(entries.map(entry => entry.name));
  const isInside = name => name !== '' && (names.has(name) || isInside(parentOf(name)));
  return entries.filter(entry => !isInside(parentOf(entry.name)));
}

async function remove(source, entries, shared, done) {
  // A folder may have filled since it was selected.
  let files = 0;
  for (const { kind, name } of entries) files += kind === 'folder' ? (await source.browse({ folder: name, limit: 1 })).files ?? 0 : 1;
  const rest = [...entries];
  dialog({
    title: ['Delete ', titled(entries), '?'],
    body: [
      h('p.muted', files > 0 ? `This deletes ${count(files, 'file')} for good. What a friend has sent you may have no other copy.` : 'There are no files in it.'),
      shared && note('plain', 'The people you share with lose it too, apart from what they have downloaded. The name stays shared, for whatever you put there later.'),
    ],
    submit: 'Delete', danger: true,
    async run(signal) {
      for (; rest.length > 0; rest.shift()) await call('resources/remove', { data: rest[0].name }, signal);
      done();
      toast(`Deleted ${count(entries.length, 'item')}.`);
    },
  });
}

/** Returns the buttons for a selection. Files that are served in place change only where they lie. */
export function ownActions({ source, folder, sharedWith }, selected, done) {
  const entries = outermost(selected);
  const one = entries.length === 1 && entries[0];
  return [
    one && button('Share', () => openShare(one.name), { iconName: 'people' }),
    !entries.some(entry => entry.served) && [
      one && button('Rename', () => rename(one, done), { iconName: 'pencil' }),
      button('Move', () => move(source, folder, entries, done), { iconName: 'move' }),
      button('Delete', () => remove(source, entries, entries.some(entry => sharedWith(entry.name).shared), done), { iconName: 'trash', look: 'danger' }),
    ],
  ];
}

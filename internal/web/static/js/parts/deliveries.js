// Files that someone has sent, while they wait for the owner's yes.
import { button, dialog, toast } from '../actions.js';
import { openSource, previewURL } from '../browser/source.js';
import { thumbnail } from '../browser/thumbnail.js';
import { fill, h } from '../dom.js';
import { avatar, detail, href, named, someone } from '../widgets.js';
import { baseName, count, day, size } from '../words.js';
import { answer, barButton, labelFor, linked, sender } from './notices.js';

export const sent = notice => [sender(notice), ` sent ${count(notice.files ?? 0, 'file')} (${size(notice.size ?? 0)}) for `, named(notice.data), '.'];

/** Returns the buttons that answer a delivery. done follows the answer. */
export function deliveryButtons(notice, done) {
  async function keep() {
    await answer(notice, 'yes');
    toast('They are in ', named(notice.data), ' now, in a folder of their own.');
    done?.();
  }
  const discard = () => dialog({
    title: [`Delete ${count(notice.files ?? 0, 'file')} from `, someone(notice.person, notice.claim), '?'],
    body: h('p.muted', 'You cannot get them back, unless they are sent again.'),
    submit: 'Delete them',
    danger: true,
    async run() {
      await answer(notice, 'no');
      done?.();
    },
  });
  const offer = (text, work, look) => button(text, work, { look, label: labelFor(text, notice) });
  return [barButton(notice), offer('Delete all', discard), offer('Keep all', keep, 'primary')];
}

const room = 6;

/** Returns the first thumbnails. A folder that was sent shows what is in it. */
async function firstFiles(id, signal) {
  const source = await openSource({ delivery: id }, signal);
  let { entries } = await source.browse({ limit: room });
  while (entries.length === 1 && entries[0].kind === 'folder') ({ entries } = await source.browse({ folder: entries[0].name, limit: room }));
  return entries.map(entry => {
    const url = previewURL(source, entry);
    return h('figure', thumbnail(entry.kind, url), !url && h('figcaption', h('bdi', baseName(entry.name))));
  });
}

export function deliveryRow(notice, signal) {
  const strip = h('div.strip');
  // Without thumbnails the link still leads to the files, where a failure is shown.
  firstFiles(notice.id, signal).then(files => fill(strip, files), () => {});
  return [
    avatar(notice.person),
    h('div.grow', h('p', sent(notice)), detail(`Deleted on ${day(notice.waiting.expires)} unless you keep them. `, linked(notice))),
    h('div.cluster.answers', deliveryButtons(notice)),
    h('a.delivered', { href: href('inbox/delivery', { id: notice.id }) }, strip, `Look through ${count(notice.files ?? 0, 'file')}`),
  ];
}

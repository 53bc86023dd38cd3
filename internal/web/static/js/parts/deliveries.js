// Files that someone has sent, while they wait for the owner's yes.
import { button, dialog, toast } from '../actions.js';
import { h } from '../dom.js';
import { avatar, detail, named, someone } from '../widgets.js';
import { count, day, size } from '../words.js';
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
  return [barButton(notice), button('Delete', discard, { label: labelFor('Delete', notice) }), button('Keep', keep, { look: 'primary', label: labelFor('Keep', notice) })];
}

export function deliveryRow(notice) {
  return [
    avatar(notice.person),
    h('div.grow', h('p', sent(notice)), detail(`Deleted on ${day(notice.waiting.expires)} unless you keep them. `, linked(notice))),
    h('div.cluster', deliveryButtons(notice)),
  ];
}

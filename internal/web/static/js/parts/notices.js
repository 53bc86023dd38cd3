// What the kinds of entry in the inbox share.
import { button } from '../actions.js';
import { call } from '../api.js';
import { h } from '../dom.js';
import { href, someone } from '../widgets.js';
import { sentence } from '../words.js';
import { bar } from './bars.js';

export const answer = (notice, word) => call('inbox/answer', { id: notice.id, answer: word });

/** Names a button by its entry, for those who hear a list of buttons. */
export const labelFor = (text, notice) => `${text}: ${sentence(notice.text)}`;

export const sender = notice => h('a.person', { href: href('people/person', { id: notice.requester }) }, someone(notice.person, notice.claim));

export function linked({ requester, data, action = '', purposes }) {
  return h('a', { href: href('why', { who: requester, data, action, purpose: purposes[0] }) }, 'How they are linked to you');
}

/** A bar settles a request or a notice. Files that were sent stay until they are answered. */
export function barButton(notice) {
  const settle = () => notice.answers.includes('dismiss') && answer(notice, 'dismiss');
  const person = { id: notice.requester, name: notice.person, claim: notice.claim };
  return button('Bar them', () => bar(person, notice.data, settle), { look: 'quiet', label: labelFor('Bar them', notice) });
}

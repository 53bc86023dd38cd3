// Changes of key: one's own, and confirming a contact's.
import { button, copyable, dialog, toast } from '../actions.js';
import { call } from '../api.js';
import { h } from '../dom.js';
import { avatar, card, detail, field, named, note, rows, textInput } from '../widgets.js';
import { editEdges } from './changes.js';

export function replaceKey() {
  async function run() {
    const change = await call('key/rotate');
    dialog({
      title: 'You have a new key',
      body: [
        h('p.muted', 'Tell each contact your new id, in person or by phone. They enter it under People. Until then, they share nothing with you.'),
        copyable('Your new id', change.new),
        note('plain', 'To log in again, open tacnode from your list of programs. If you keep backups, make a new one: the older ones hold the old key.'),
      ],
    });
  }
  dialog({
    title: 'Replace your key?',
    body: h('p.muted', 'Do this if someone may have got at your computer or a backup. The old key stops working for good, and each of your contacts has to confirm the new one. This browser is logged out.'),
    submit: 'Replace my key', danger: true, run,
  });
}

// The new id is never shown: whoever stole the old key could have announced it.
function confirmKey({ name, old }) {
  const id = textInput({ required: true, placeholder: '12D3Koo…' });
  const key = () => id.value.replace(/\s/g, '');
  editEdges({
    person: { id: old, name: name ?? old },
    title: ['Confirm the new key of ', named(name ?? old)],
    body: [
      h('p.muted', 'Ask them for their new id, in person or by phone. A thief of their old key could announce a new one too, so do not go by a message.'),
      field('Their new id', id, 'They find it by clicking their own name on their page.'),
    ],
    submit: 'Confirm',
    edit: () => (key().length < 52 ? 'Enter all 52 letters and digits.' : { action: 'confirm-key', key: key() }),
    done: () => toast('The new key of ', named(name ?? old), ' is confirmed.'),
  });
}

export function newKeysCard(changes) {
  const people = [...new Map(changes.map(change => [change.old, change])).values()];
  return people.length > 0 && card('New keys', null, rows(people, change => [
    avatar(change.name ?? change.old),
    h('div.grow', h('p', named(change.name ?? change.old), ' seems to have a new key.'), detail('They get nothing from you until you confirm it.')),
    h('div.cluster', button('Confirm', () => confirmKey(change), { look: 'primary', label: `Confirm the new key of ${change.name ?? change.old}` })),
  ]));
}

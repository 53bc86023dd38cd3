// Dialogs by which two nodes become contacts.
import { encode } from '../../vendor/uqr/index.mjs';
import { button, copyable, dialog, toast } from '../actions.js';
import { call, query } from '../api.js';
import { h } from '../dom.js';
import { follow } from '../live.js';
import { detail, field, go, named, note, textInput, time } from '../widgets.js';
import { count, sentence } from '../words.js';

/** Draws text as a QR code, dark on light whatever the theme, as scanners want it. */
function qrCode(text) {
  const { data, size } = encode(text, { border: 4 });
  const canvas = h('canvas.qr', { width: size, height: size, role: 'img', 'aria-label': 'The invitation as a QR code' });
  const pen = canvas.getContext('2d');
  data.forEach((row, y) => row.forEach((dark, x) => {
    pen.fillStyle = dark ? '#000' : '#fff';
    pen.fillRect(x, y, 1, 1);
  }));
  return canvas;
}

function welcome(contact) {
  toast(named(contact.name), ' is now a contact.');
  go('people/person', { id: contact.id });
}

export async function invite() {
  const known = new Set((await query('contacts')).map(contact => contact.id));
  const invitation = await call('invitations/make');
  const cancel = async () => {
    const { cancelled } = await call('invitations/cancel');
    shown.close();
    toast(`Cancelled ${count(cancelled, 'invitation')}.`);
  };
  const shown = dialog({
    title: 'Invite someone',
    body: [
      h('p.muted', 'Send them this code over a channel that you trust. They choose Join on their own page, and you become contacts. That alone shares nothing.'),
      qrCode(invitation.code),
      copyable('Invitation code', invitation.code),
      invitation.warning && note('warn', sentence(invitation.warning)),
      detail('It works once, until ', time(invitation.expires), '.'),
    ],
    aside: button('Cancel all invitations', cancel, { look: 'quiet' }),
  });
  follow(shown.closed, ['contacts'], () => query('contacts'), contacts => {
    const joined = contacts.find(contact => !known.has(contact.id));
    if (!joined) return;
    shown.close();
    welcome(joined);
  });
}

export function join() {
  const code = h('textarea', { required: true, rows: 3, spellcheck: 'false', autocapitalize: 'off' });
  const name = textInput();
  const byAddress = () => {
    shown.close();
    addByAddress();
  };
  const shown = dialog({
    title: 'Join someone',
    body: [
      field('Their invitation code', code),
      field('What you call them', name, 'Only you see this. Leave it empty for the name that they use.'),
      h('div', button('I have an address instead', byAddress, { look: 'quiet' })),
    ],
    submit: 'Join',
    run: async signal => welcome(await call('invitations/join', { code: code.value.trim(), name: name.value.trim() }, signal)),
  });
}

/** Adds a contact. With a peer id, it only asks for a name. */
export function addByAddress(id) {
  const name = textInput({ required: true });
  const address = textInput({ required: true, value: id, readonly: Boolean(id) });
  dialog({
    title: 'Add a contact',
    body: [field('What you call them', name, 'Only you see this.'), field('Their address or id', address)],
    submit: 'Add contact',
    run: async () => welcome(await call('contacts/add', { name: name.value, address: address.value.trim() })),
  });
}

export function rename(contact) {
  const name = textInput({ required: true, value: contact.name });
  dialog({
    title: ['Rename ', named(contact.name)],
    body: field('What you call them', name, 'Only you see this.'),
    submit: 'Rename',
    async run() {
      await call('contacts/rename', { name: contact.id, to: name.value });
      go('people/person', { id: contact.id });
    },
  });
}

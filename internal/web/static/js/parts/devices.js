// The owner's other computers, which work on this node.
import { button, copyable, dialog, toast } from '../actions.js';
import { call, query } from '../api.js';
import { h } from '../dom.js';
import { follow, region } from '../live.js';
import { card, detail, field, named, note, rows, textInput, tile, time } from '../widgets.js';
import { sentence } from '../words.js';

/** Reports whether this page is a device's. The node shows its devices to none of them. */
export const isDevice = () => query('devices').then(() => false, error => (error.kind === 'refused' ? true : Promise.reject(error)));

/** No event tells of a device, so this asks again now and then, until signal ends. */
function keepAsking(signal, reload) {
  const timer = setInterval(reload, 2000);
  signal.addEventListener('abort', () => clearInterval(timer));
}

function showCode(invitation, known) {
  const cancel = async () => {
    await call('devices/cancel');
    shown.close();
    toast('The code no longer works.');
  };
  const shown = dialog({
    title: 'Pair your other computer',
    body: [
      h('p.muted', 'Install tacnode there, and run this in a terminal before anything else.'),
      copyable('Command', `tacnode device join ${invitation.code}`),
      note('warn', 'Whoever uses this code can act as you. Give it to nobody.'),
      invitation.warning && note('warn', sentence(invitation.warning)),
      detail('It works once, until ', time(invitation.expires), '.'),
    ],
    aside: button('Cancel the code', cancel, { look: 'quiet' }),
  });
  keepAsking(shown.closed, follow(shown.closed, [], () => query('devices'), devices => {
    const paired = devices.find(device => !known.some(other => other.id === device.id));
    if (!paired) return;
    shown.close();
    toast(named(paired.name), ' is now your device.');
  }));
}

function invite() {
  const name = textInput({ required: true, placeholder: 'Such as Laptop' });
  dialog({
    title: 'Add a device',
    body: [h('p.muted', 'A device does your daily work from elsewhere. This computer keeps your files, and shares them while the other is off.'), field('What you call it', name)],
    submit: 'Make a code',
    async run() {
      const known = await query('devices');
      showCode(await call('devices/invite', { name: name.value.trim() }), known);
    },
  });
}

export function devicesCard(signal) {
  const remove = device => dialog({
    title: ['Remove ', named(device.name), '?'],
    body: h('p.muted', 'It is cut off at once. What it has already got stays on it, and what it has changed stays changed. If it was let into someone else’s web site, that can last twelve hours more.'),
    submit: 'Remove device',
    danger: true,
    async run() {
      await call('devices/remove', { name: device.id });
      body.reload();
    },
  });
  const body = region(signal, [], () => query('devices'), devices => (devices.length === 0
    ? h('p.pad.muted', 'None yet. If this computer stays on, add your laptop, and work from there.')
    : rows(devices, device => [
      tile('device', device.online ? 'good' : ''),
      h('div.grow', named(device.name), detail(device.online ? 'Connected' : ['Last seen ', time(device.last_seen)])),
      h('div.cluster', button('Remove', () => remove(device), { look: 'danger', label: `Remove ${device.name}` })),
    ])));
  keepAsking(signal, body.reload);
  return card('Devices', button('Add a device', invite, { iconName: 'plus' }), body);
}

// The owner's own name, key and devices, and the settings of this browser.
import { button, copyable } from '../actions.js';
import { query } from '../api.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { devicesCard, isDevice } from '../parts/devices.js';
import { replaceKey } from '../parts/keys.js';
import { nameForm } from '../parts/naming.js';
import { logOut } from '../session.js';
import { setTheme, theme } from '../theme.js';
import { card, detail, field, screen, select } from '../widgets.js';

const whoSees = 'People see it when you invite them, share with them or ask them for something. Your contacts keep the name that they have for you.';

export async function youScreen(_, signal) {
  const [identity, onDevice] = await Promise.all([query('identity'), isDevice()]);
  const looks = [['', 'As the system has it'], ['light', 'Light'], ['dark', 'Dark']];
  const key = region(signal, [], () => query('identity'), ({ id, addrs }) => [
    detail('Your key proves that you are you. Your id goes with it, and is no secret.'),
    copyable('Your id', id),
    addrs && h('details.further-in', h('summary', 'Where others reach you'), copyable('Your addresses', addrs.join('\n'))),
    !onDevice && h('div', button('Replace my key', replaceKey, { look: 'danger' })),
  ]);
  return screen({ title: 'You', lead: 'Your name, your devices and your key.' },
    h('div.columns',
      h('div.stack', onDevice
        ? card('This is one of your devices', null, h('p.pad.muted', 'It works on your computer at home. Your name, your devices and your key are changed there, on this same screen.'))
        : [card('Name', null, h('div.pad.stack.tight', nameForm(identity), detail(whoSees))), devicesCard(signal)]),
      h('div.stack',
        card('This browser', null, h('div.pad.stack',
          field('Appearance', select(looks, theme(), { onchange: event => setTheme(event.target.value) })),
          h('div', button('Log this browser out', logOut)))),
        card('Key', null, h('div.pad', key)))));
}

// What surrounds every screen: navigation, counts, warnings, and whether the node answers.
import { button, toast, toasts } from './actions.js';
import { query } from './api.js';
import { fill, h, refill } from './dom.js';
import { icon } from './icons.js';
import { follow, watch } from './live.js';
import { isUnnamed, nameForm } from './parts/naming.js';
import { avatar, href, named, note, tabs } from './widgets.js';
import { sentence } from './words.js';

// A screen belongs to the place that the first part of its path names.
const everyday = [['shared', 'Shared with you', 'picture'], ['files', 'Your files', 'folder'], ['people', 'People', 'people'], ['inbox', 'Inbox', 'inbox']];
const advanced = [['why', 'Why'], ['rules', 'Rules'], ['network', 'Network'], ['log', 'Log'], ['receipts', 'Receipts']];

export const isAdvanced = place => advanced.some(([path]) => path === place);

// What the page says in place of "Running", and at length, by the kind of the failure.
export const troubles = {
  'unreachable': ['Home is away', 'Your computer at home is away, and this device does all its work there. The page goes on by itself once it is back.'],
  'refused': ['Cut off', 'This device has been removed from your computer at home. To use it again, add it there once more.'],
  'logged-out': ['Logged out', 'You are logged out. To get in again, open tacnode from your list of programs, or run `tacnode ui`.'],
  'no-daemon': ['Not answering', 'tacnode does not answer, so what you see may be out of date. If it has stopped, open it from your list of programs, or run `tacnode ui`.'],
};

export function frame(status, onDevice) {
  const counts = { people: h('span.count'), inbox: h('span.count') };
  const links = new Map(everyday.map(([path, label, iconName]) => [path, h('a', { href: href(path) }, icon(iconName), label, counts[path])]));
  const further = h('a.further', { href: href(advanced[0][0]) }, icon('sliders'), 'Advanced');
  const self = h('a.self', { href: href('you') });
  const state = h('span.small.muted', 'Running');
  const [lost, warnings, welcome] = [h('div.alerts', { role: 'alert' }), h('div.alerts'), h('div.alerts')];
  const [furtherTabs, outlet] = [h('div.further-tabs'), h('div')];
  fill(document.body,
    h('header.side',
      button('Skip to the content', () => outlet.querySelector('h1').focus(), { look: 'skip' }),
      h('div.brand', h('img', { src: '/static/icon.svg', alt: '', width: 28, height: 28 }), 'tacnode'),
      h('nav', { 'aria-label': 'Main' }, [...links.values()], further),
      self),
    h('main', lost, warnings, welcome, furtherTabs, outlet),
    toasts);

  let place, seen, watching, loading;
  function showStatus() {
    const name = isUnnamed(status) ? 'You' : status.name;
    fill(self, avatar(name), h('span.grow', named(name), state), h('span.unseen', ': your name, devices and key'));
    showWarnings(warnings, status.warnings, isAdvanced(place));
    const asks = isUnnamed(status) && links.has(place) && !onDevice;
    if (asks !== welcome.hasChildNodes()) fill(welcome, asks && askForName(status));
  }
  function show([current, inbox, keys]) {
    status = current;
    for (const [path, waiting] of [['people', status.pending + keys.length], ['inbox', inbox.length]]) {
      fill(counts[path], waiting > 0 && [waiting > 99 ? '99+' : waiting, h('span.unseen', ' waiting')]);
    }
    showStatus();
    if (seen && inbox.some(({ id }) => !seen.has(id)) && place !== 'inbox') toast('There is something new in your inbox.');
    seen = new Set(inbox.map(({ id }) => id));
    loading = undefined;
    showTrouble();
  }
  function showTrouble() {
    const [word, text] = watching ?? loading ?? ['Running'];
    if (state.textContent === word) return;
    fill(state, word);
    fill(lost, text && note('bad', text));
  }
  // A device's events go on while its node is away, so only a load tells of that.
  follow(new AbortController().signal, ['edges', 'contacts', 'inbox', 'policy'], () => Promise.all([query('status'), query('inbox'), query('key/changes')]), show, failure => {
    loading = troubles[failure.kind];
    showTrouble();
  });
  watch((up, failure) => {
    watching = up ? undefined : troubles[failure?.kind] ?? troubles['no-daemon'];
    showTrouble();
  });

  function mark(shown) {
    place = shown;
    for (const [path, link] of [...links, ['you', self]]) link.ariaCurrent = path === place ? 'page' : null;
    further.ariaCurrent = isAdvanced(place) ? 'true' : null;
    fill(furtherTabs, isAdvanced(place) && tabs('Advanced', place, advanced));
    showStatus();
  }
  return { outlet, mark };
}

const askForName = status => h('section.card.pad.stack.welcome', { 'aria-label': 'Welcome' },
  h('p', h('strong', 'Welcome. What should people call you?'), h('span.muted', ' They see this name when you invite them or share with them.')), nameForm(status));

const hiddenWarnings = new Set();

// The inbox and new keys have counts of their own.
const counted = /tacnode inbox`?\.$|`tacnode key confirm /;

/** Shows the node's warnings. Outside the advanced part, those about the policy's text are one short note. */
function showWarnings(place, texts, inFull) {
  const aboutRules = 'One of your rules may not do what you mean.';
  const said = new Set(texts.filter(text => !counted.test(text)).map(text => (!inFull && text.startsWith('Your policy') ? aboutRules : text)));
  const hide = text => () => {
    hiddenWarnings.add(text);
    showWarnings(place, texts, inFull);
  };
  refill(place, [...said].filter(text => !hiddenWarnings.has(text)).map(text => {
    const shown = note('warn', sentence(text), text === aboutRules && [' ', h('a', { href: href('rules') }, 'See which')]);
    shown.append(button('Hide', hide(text), { look: 'inline' }));
    return shown;
  }));
}

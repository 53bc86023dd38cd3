// What surrounds every screen: navigation, counts, warnings, and the node's own details.
import { button, copyable, dialog, toast, toasts } from './actions.js';
import { query } from './api.js';
import { fill, h, refill } from './dom.js';
import { icon } from './icons.js';
import { follow, watch } from './live.js';
import { logOut } from './session.js';
import { setTheme, theme } from './theme.js';
import { avatar, field, href, named, note, select, tabs } from './widgets.js';

// A screen belongs to the place that the first part of its path names.
const everyday = [['get', 'Shared with you', 'picture'], ['sharing', 'Your files', 'folder'], ['people', 'People', 'people'], ['inbox', 'Inbox', 'inbox']];
const advanced = [['why', 'Why'], ['rules', 'Rules'], ['network', 'Network'], ['log', 'Log'], ['receipts', 'Receipts']];

export function frame(status) {
  const counts = { people: h('span.count'), inbox: h('span.count') };
  const links = new Map(everyday.map(([path, label, iconName]) => [path, h('a', { href: href(path) }, icon(iconName), label, counts[path])]));
  const further = h('a.further', { href: href(advanced[0][0]) }, icon('sliders'), 'Advanced');
  const furtherTabs = h('div.further-tabs');
  const state = h('span.small.muted', 'Running');
  const lost = h('div.alerts', { role: 'alert' });
  const warnings = h('div.alerts');
  const outlet = h('div');
  fill(document.body,
    button('Skip to the content', () => outlet.querySelector('h1').focus(), { look: 'skip' }),
    h('header.side',
      h('div.brand', h('img', { src: '/static/icon.svg', alt: '', width: 28, height: 28 }), 'tacnode'),
      h('nav', { 'aria-label': 'Main' }, [...links.values()], further),
      h('div', button([avatar(status.name), h('span.unseen', 'Your node: '), h('span.grow', named(status.name), state)], about, { look: 'quiet.self' }))),
    h('main', lost, warnings, furtherTabs, outlet),
    toasts);

  let newest;
  const show = ([current, inbox]) => {
    for (const [path, waiting] of [['people', current.pending], ['inbox', inbox.length]]) {
      fill(counts[path], waiting > 0 && [waiting > 99 ? '99+' : waiting, h('span.unseen', ' waiting')]);
    }
    showWarnings(warnings, current.warnings);
    const last = Number(inbox.at(-1)?.id ?? 0);
    if (last > newest) toast(inbox.at(-1).text);
    newest = Math.max(last, newest ?? 0);
  };
  follow(new AbortController().signal, ['edges', 'contacts', 'inbox', 'policy'], () => Promise.all([query('status'), query('inbox')]), show);

  watch((up, failure) => {
    const text = up ? 'Running' : 'Not answering';
    if (state.textContent === text) return;
    fill(state, text);
    fill(lost, !up && note('bad', failure?.kind === 'logged-out' ? failure.message
      : 'Your node does not answer, so what you see may be out of date. The page keeps trying. If it has stopped, start it with `tacnode daemon`.'));
  });

  function mark(place) {
    const isAdvanced = advanced.some(([path]) => path === place);
    links.forEach((link, path) => { link.ariaCurrent = path === place ? 'page' : null; });
    further.ariaCurrent = isAdvanced ? 'true' : null;
    fill(furtherTabs, isAdvanced && tabs('Advanced', place, advanced));
  }
  return { outlet, mark };
}

const hiddenWarnings = new Set();

/** Shows the node's warnings, except those about the inbox, which has its own count. */
function showWarnings(place, texts) {
  const hide = text => () => {
    hiddenWarnings.add(text);
    showWarnings(place, texts);
  };
  refill(place, texts.filter(text => !hiddenWarnings.has(text) && !/tacnode inbox`?\.$/.test(text)).map(text => {
    const shown = note('warn', text);
    shown.append(button('Hide', hide(text), { look: 'inline' }));
    return shown;
  }));
}

async function about() {
  const status = await query('status');
  const looks = [['', 'As the system has it'], ['light', 'Light'], ['dark', 'Dark']];
  dialog({
    title: ['You are ', named(status.name)],
    body: [
      status.warnings.map(text => note('warn', text)),
      field('Appearance', select(looks, theme(), { onchange: event => setTheme(event.target.value) })),
      h('div.stack.tight', h('h3', 'Your id'), copyable('Your id', status.id)),
      status.addrs && h('div.stack.tight', h('h3', 'Where others reach you'), copyable('Your addresses', status.addrs.join('\n'))),
      h('div', button('Log this browser out', logOut, { look: 'danger' })),
    ],
  });
}

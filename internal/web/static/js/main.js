// The page's entry point: it draws the frame, and the screen that the address names.
import { query } from './api.js';
import { fill, h } from './dom.js';
import { frame } from './frame.js';
import { editorScreen } from './screens/editor.js';
import { getScreen } from './screens/get.js';
import { inboxScreen } from './screens/inbox.js';
import { logScreen } from './screens/log.js';
import { networkScreen } from './screens/network.js';
import { peopleScreen } from './screens/people.js';
import { personScreen } from './screens/person.js';
import { receiptsScreen } from './screens/receipts.js';
import { ruleScreen } from './screens/rule.js';
import { rulesScreen } from './screens/rules.js';
import { sharingScreen } from './screens/sharing.js';
import { whyScreen } from './screens/why.js';
import { empty, failureNote, screen } from './widgets.js';

// Each takes the address's parameters, and a signal that ends when it is left.
const screens = new Map(Object.entries({
  'people': peopleScreen,
  'people/person': personScreen,
  'network': networkScreen,
  'sharing': sharingScreen,
  'rules': rulesScreen,
  'rules/new': ruleScreen,
  'rules/text': editorScreen,
  'why': whyScreen,
  'get': getScreen,
  'receipts': receiptsScreen,
  'inbox': inboxScreen,
  'log': logScreen,
}));

async function start() {
  const status = await query('status');
  const { outlet, mark } = frame(status);
  let visit;
  async function navigate(event) {
    visit?.abort();
    const { signal } = visit = new AbortController();
    const [asked, search] = location.hash.slice(2).split('?');
    const path = screens.has(asked) ? asked : 'people';
    let shown;
    try {
      shown = await screens.get(path)(Object.fromEntries(new URLSearchParams(search)), signal);
    } catch (error) {
      if (error.kind === undefined) reportError(error);
      shown = screen({ title: 'This cannot be shown' }, failureNote(error));
    }
    if (signal.aborted) return;
    mark(path.split('/')[0]);
    const heading = fill(outlet, shown).querySelector('h1');
    document.title = `${heading.textContent} · ${status.name} · tacnode`;
    scrollTo(0, 0);
    if (event) heading.focus({ preventScroll: true });
    shown.dispatchEvent(new Event('shown'));
  }
  addEventListener('hashchange', navigate);
  await navigate();
}

// A file dropped beside the drop zone would replace the page.
for (const type of ['dragover', 'drop']) {
  addEventListener(type, event => event.dataTransfer.types.includes('Files') && event.preventDefault());
}

start().catch(error => {
  if (error.kind === undefined) reportError(error);
  fill(document.body, error.kind === 'logged-out'
    ? empty('rule', 'You are logged out', ['To get in, run ', h('code', 'tacnode ui'), ' on the computer that your node runs on.'])
    : empty('info', 'The page could not start', error.message));
});

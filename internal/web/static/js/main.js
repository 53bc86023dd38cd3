// The page's entry point: it draws the frame, and the screen that the address names.
import { query } from './api.js';
import { fill, h } from './dom.js';
import { frame, isAdvanced, troubles } from './frame.js';
import { isDevice } from './parts/devices.js';
import { albumScreen } from './screens/album.js';
import { deliveryScreen } from './screens/delivery.js';
import { editorScreen } from './screens/editor.js';
import { filesScreen } from './screens/files.js';
import { inboxScreen } from './screens/inbox.js';
import { logScreen } from './screens/log.js';
import { networkScreen } from './screens/network.js';
import { peopleScreen } from './screens/people.js';
import { personScreen } from './screens/person.js';
import { receiptsScreen } from './screens/receipts.js';
import { ruleScreen } from './screens/rule.js';
import { rulesScreen } from './screens/rules.js';
import { sharedScreen } from './screens/shared.js';
import { whyScreen } from './screens/why.js';
import { youScreen } from './screens/you.js';
import { failureNote, note, screen } from './widgets.js';
import { sentence, setAdvanced } from './words.js';

// Each takes the address's parameters, and a signal that ends when it is left.
const screens = new Map(Object.entries({
  'people': peopleScreen,
  'people/person': personScreen,
  'network': networkScreen,
  'files': filesScreen,
  'rules': rulesScreen,
  'rules/new': ruleScreen,
  'rules/text': editorScreen,
  'why': whyScreen,
  'shared': sharedScreen,
  'shared/album': albumScreen,
  'receipts': receiptsScreen,
  'inbox': inboxScreen,
  'inbox/delivery': deliveryScreen,
  'log': logScreen,
  'you': youScreen,
}));

const firstScreen = async () => ((await query('contacts')).length > 0 ? 'shared' : 'people');

async function start() {
  const [status, onDevice] = await Promise.all([query('status'), isDevice()]);
  const { outlet, mark } = frame(status, onDevice);
  let visit;
  async function navigate(event) {
    visit?.abort();
    const { signal } = visit = new AbortController();
    const [asked, search] = location.hash.slice(2).split('?');
    const path = screens.has(asked) ? asked : await firstScreen().catch(() => 'people');
    const [place] = path.split('/');
    setAdvanced(isAdvanced(place));
    let shown;
    try {
      shown = await screens.get(path)(Object.fromEntries(new URLSearchParams(search)), signal);
    } catch (error) {
      if (error.kind === undefined) reportError(error);
      shown = screen({ title: 'This cannot be shown' }, failureNote(error));
    }
    if (signal.aborted) return;
    mark(place);
    const heading = fill(outlet, shown).querySelector('h1');
    document.title = `${heading.textContent} · tacnode`;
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

function begin() {
  start().catch(error => {
    if (error.kind === undefined) reportError(error);
    const [title, text] = troubles[error.kind] ?? ['The page could not start', sentence(error.message)];
    fill(document.body, h('main.alone', screen({ title }, note('plain', text))));
    if (['unreachable', 'no-daemon'].includes(error.kind)) setTimeout(begin, 3000);
  });
}

begin();

// Uploads, one after another, in a tray that stays on every screen.
import { button, dialog } from '../actions.js';
import { fileName } from '../browser/names.js';
import { fill, h, refill } from '../dom.js';
import { detail, failureNote, rows, tile } from '../widgets.js';
import { count, sentence, size } from '../words.js';

const tray = h('section.tray', { 'aria-label': 'Uploads' });
let queue = Promise.resolve();
let unfinished = 0;

const warn = event => event.preventDefault();

function countUnfinished(by) {
  unfinished += by;
  // The listener is there only while it is needed, since it keeps a browser from caching the page.
  if (unfinished > 0) addEventListener('beforeunload', warn);
  else removeEventListener('beforeunload', warn);
}

export const notToPassOn = 'You got it from someone who asked you not to pass it on.';

export function showLeftOut(left) {
  dialog({
    title: 'Left out',
    body: rows(left.toSorted((a, b) => Boolean(a.harmless) - Boolean(b.harmless)), ({ path, why }) => [h('strong', fileName(path)), detail(sentence(why))], {}, 'ul.left-out'),
  });
}

/**
 * Queues an upload. run(job) does it, and returns a sentence on how it went. It may be run again after
 * a failure. The job has a `signal`, a list `left` of {path, why}, and progress(text, bytes, allBytes).
 */
export function enqueue(title, left, run) {
  const [mark, state, amount, buttons] = [h('div'), h('div.small', { role: 'status' }), h('p.small.muted'), h('div.cluster')];
  const bar = h('progress', { 'aria-label': 'Upload' });
  const element = h('div.upload', mark, h('div.grow', h('p.what', title), state, bar, amount), buttons);
  const dismiss = button(null, () => element.remove(), { look: 'quiet', iconName: 'cross', label: 'Dismiss' });

  function progress(text, bytes, allBytes) {
    fill(amount, text, allBytes > 0 && ` · ${size(Math.round(bytes))} of ${size(allBytes)}`);
    if (allBytes > 0) bar.value = bytes / allBytes;
    else bar.removeAttribute('value');
  }

  async function work(job) {
    const again = button('Go on', start, { look: 'inline' });
    try {
      job.signal.throwIfAborted();
      const outcome = await run(job);
      const harmed = job.left.some(each => !each.harmless);
      fill(mark, harmed ? tile('info', 'warn') : tile('check', 'good'));
      fill(state, outcome, ' ', job.left.length > 0 && button(`${count(job.left.length, harmed ? 'file' : 'hidden file')} left out`, () => showLeftOut(job.left), { look: 'inline' }));
      if (!harmed) setTimeout(() => element.matches(':hover, :focus-within') || element.remove(), 12_000);
    } catch (error) {
      const stopped = error.name === 'AbortError';
      if (!stopped && error.kind === undefined) reportError(error);
      fill(mark, tile('info', 'warn'));
      fill(state, stopped ? 'Stopped. ' : failureNote(error), again);
    }
    bar.hidden = amount.hidden = true;
    refill(buttons, dismiss);
    countUnfinished(-1);
  }

  function start() {
    const stop = new AbortController();
    for (const finished of tray.querySelectorAll('.upload:has(.tile.good)')) finished.remove();
    fill(mark, tile('upload'));
    fill(state);
    fill(buttons, button('Stop', () => stop.abort(), { look: 'quiet' }));
    bar.hidden = amount.hidden = false;
    progress('Waiting');
    countUnfinished(1);
    queue = queue.then(() => work({ signal: stop.signal, left: [...left], progress }));
  }

  tray.append(element);
  if (!tray.isConnected) document.body.append(tray);
  start();
}

/** Asks a question in the middle of an upload. Closing the dialog stops the upload. */
export function confirm(options) {
  return new Promise((resolve, reject) => {
    dialog({ ...options, run: resolve }).closed.addEventListener('abort', event => reject(event.target.reason));
  });
}

// Requests that need no album: a ticket to a web site, and the copy that is kept under a receipt.
import { busy, copyable, dialog } from '../actions.js';
import { call, download } from '../api.js';
import { fill, h, saveFile } from '../dom.js';
import { detail, failureNote, named, note, time } from '../widgets.js';
import { baseName, list, size } from '../words.js';
import { offer } from './terms.js';

/**
 * Opens a dialog that leads through one request. attempt(request, show, signal) asks the node
 * and returns what to show after a grant. Only the very terms that were shown are agreed to.
 */
function negotiate({ owner, ownerName, data, purposes }, attempt) {
  const request = { owner, data, purposes };
  const stage = h('div.stack', { 'aria-live': 'polite' });
  const shown = dialog({ title: named(data), body: [detail('From ', h('bdi', ownerName), purposes && `, for ${list(purposes)}`), stage] });
  const close = shown.querySelector('footer button');
  const next = h('button.primary', { type: 'button', hidden: true });
  close.after(next);

  function show(content, label, work) {
    fill(stage, content);
    if (!label && document.activeElement === next) close.focus();
    Object.assign(next, { hidden: !label, textContent: label ?? '', onclick: () => busy(next, work) });
  }
  async function ask() {
    show([h('p.muted', 'Asking…'), h('progress', { 'aria-label': 'Asking' })]);
    try {
      show(await attempt(request, show, shown.closed));
    } catch (error) {
      if (shown.closed.aborted) return;
      if (error.kind === 'obligations') {
        show(offer(error.agreement), 'Agree and continue', () => {
          request.agreed = error.agreement;
          return ask();
        });
      } else if (error.kind === 'awaiting-consent') {
        show(note('warn', named(ownerName), ' has been asked, and has yet to say yes. You can close this, and ask again later.'), 'Ask again', ask);
      } else {
        if (error.kind === undefined) reportError(error);
        show(failureNote(error), 'Try again', ask);
      }
    }
  }
  ask();
}

async function transfer(input, show, signal) {
  const [bar, amount] = [h('progress', { 'aria-label': 'Download' }), h('p.small.muted', { 'aria-hidden': 'true' })];
  const { receipt, content } = await download('receipts/copy', input, (done, total) => {
    if (!bar.isConnected) show([h('p.muted', 'Downloading…'), bar, amount]);
    bar.value = done / total;
    fill(amount, `${size(done)} of ${size(total)}`);
  }, signal);
  saveFile(content, baseName(receipt.data));
  return note('good', `Downloaded ${size(receipt.size)}, and checked against the owner’s signature. Your browser has saved it.`);
}

/** Saves the copy that the node keeps under a receipt. */
export const fetchCopy = receipt => negotiate({ ownerName: 'the copy that tacnode keeps', data: receipt.data },
  (_, show, signal) => transfer({ id: receipt.id }, show, signal));

export const fetchTicket = asked => negotiate(asked, async (request, _, signal) => {
  const { form_link: link, expires } = await call('ticket', request, signal);
  const url = URL.parse(link);
  return [
    note('good', 'Here is your way in. The link works once, until ', time(expires), '.'),
    /^https?:$/.test(url?.protocol) && h('div', h('a.button.primary', { href: url, target: '_blank', rel: 'noopener noreferrer' }, `Open ${url.host}`)),
    copyable('Link', link),
  ];
});

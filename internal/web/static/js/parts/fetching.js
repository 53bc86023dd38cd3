// Asking an owner: reading their terms, agreeing, waiting for consent, and saving what comes.
import { busy, button, copyable, dialog } from '../actions.js';
import { call, download, fromBase64 } from '../api.js';
import { fill, h, saveFile } from '../dom.js';
import { icon } from '../icons.js';
import { detail, failureNote, named, note, time } from '../widgets.js';
import { baseName, list, obligation, size } from '../words.js';

/** Returns the text in a file as people save them, or null if it is not text. */
function textOf(bytes) {
  const marked = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.slice(0, 2).join()];
  let text;
  try {
    text = new TextDecoder(marked ?? 'utf-8', { fatal: true }).decode(bytes);
  } catch {
    text = new TextDecoder('windows-1252').decode(bytes);
  }
  return /^%PDF|[\0-\x08]/.test(text) ? null : text;
}

function termsBox(bytes, name) {
  const text = textOf(bytes);
  return text === null
    ? h('div.cluster', detail('The terms are not plain text.'), button('Save the terms to read them', () => saveFile(bytes, baseName(name))))
    : h('pre.terms', { tabindex: 0, role: 'region', 'aria-label': 'The owner’s terms' }, text);
}

export function offer({ obligations, terms }) {
  return [
    h('p', 'It is yours if you agree to this. Both of you keep a signed receipt.'),
    h('ul.duties', obligations.map(text => h('li', icon('check'), h('span', obligation(text).sentence)))),
    terms && termsBox(fromBase64(terms), obligations.find(text => text.startsWith('agree('))?.slice('agree('.length, -1) ?? 'terms'),
  ];
}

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

async function transfer(path, input, show, signal) {
  const [bar, amount] = [h('progress', { 'aria-label': 'Download' }), h('p.small.muted', { 'aria-hidden': 'true' })];
  const { receipt, content } = await download(path, input, (done, total) => {
    if (!bar.isConnected) show([h('p.muted', 'Downloading…'), bar, amount]);
    bar.value = done / total;
    fill(amount, `${size(done)} of ${size(total)}`);
  }, signal);
  saveFile(content, baseName(receipt.data));
  return note('good', `Downloaded ${size(receipt.size)}, and checked against the owner’s signature. Your browser has saved it.`);
}

export const fetchData = asked => negotiate(asked, (request, show, signal) => transfer('get', request, show, signal));

/** Saves the copy that the node keeps under a receipt. */
export const fetchCopy = receipt => negotiate({ ownerName: 'the copy that your node keeps', data: receipt.data },
  (_, show, signal) => transfer('receipts/copy', { id: receipt.id }, show, signal));

export const fetchTicket = asked => negotiate(asked, async (request, _, signal) => {
  const { form_link: link, expires } = await call('ticket', request, signal);
  const url = URL.parse(link);
  return [
    note('good', 'Here is your way in. The link works once, until ', time(expires), '.'),
    /^https?:$/.test(url?.protocol) && h('div', h('a.button.primary', { href: url, target: '_blank', rel: 'noopener noreferrer' }, `Open ${url.host}`)),
    copyable('Link', link),
  ];
});

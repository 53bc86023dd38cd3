// The way into an album: its terms, waiting for a yes, and waiting for its owner.
import { button } from '../actions.js';
import { call } from '../api.js';
import { fileName } from '../browser/names.js';
import { openSource } from '../browser/source.js';
import { h } from '../dom.js';
import { detail, empty, failureNote, href } from '../widgets.js';
import { list } from '../words.js';
import { duties } from './terms.js';

// What was agreed to lasts as long as the tab. It is sent as it was shown, so other terms are never covered by it.
const agreed = new Map();
const itemFor = ({ owner, data, purposes }) => `tacnode-agreed ${JSON.stringify([owner, data, purposes])}`;
const agreements = album => agreed.get(itemFor(album)) ?? JSON.parse(sessionStorage.getItem(itemFor(album))) ?? undefined;

export function agree(album, parts) {
  const all = [...new Map([...agreements(album) ?? [], ...parts.map(part => part.agreement)].map(each => [JSON.stringify(each), each])).values()];
  agreed.set(itemFor(album), all);
  try {
    sessionStorage.setItem(itemFor(album), JSON.stringify(all));
  } catch {
    // The terms are too long to keep, so a reload asks again.
  }
}

export const leftOut = (look, cause) => (look.left_out ?? []).filter(part => part.cause === cause);

const request = album => ({ owner: album.link ?? album.owner, data: album.data, purposes: album.purposes, agreements: agreements(album), partly: album.partly });

export const openAlbum = (album, signal) => openSource(request(album), signal);

/** Shows the terms of the parts that wait for an agreement, each set of them once. */
export function termsOf(album, parts) {
  const sets = [...Map.groupBy(parts, part => JSON.stringify(part.agreement)).values()];
  const forAll = set => sets.length === 1 && set.some(part => part.data.length <= album.data.length);
  return [
    sets.map(set => h('div.stack.tight', !forAll(set) && h('h3', 'For ', set.slice(0, 3).map((part, i) => [i > 0 && ', ', fileName(part.data)]), set.length > 3 && ' and more'), duties(set[0].agreement))),
    detail(!album.purposes.includes('general') && `You also agree to use it only for ${list(album.purposes)} purposes. `, 'You both keep a record of what you agreed to.'),
  ];
}

/** Resolves when it is time to ask again: soon at first, then less often, and never while nobody looks. */
export function nextTry(tries, signal) {
  return new Promise(resolve => {
    const due = () => document.hidden || resolve();
    setTimeout(due, Math.min(1000 * 1.3 ** tries, 20_000));
    document.addEventListener('visibilitychange', due, { signal });
  });
}

/** Calls onYes once a part of an open album no longer waits for its owner's yes. */
export async function awaitYes(album, look, onYes, signal) {
  const waits = leftOut(look, 'consent').length;
  for (let tries = 0; waits > 0; tries++) {
    await nextTry(tries, signal);
    // A failure shows in the browser, when it next needs the owner.
    const now = await call('looks/open', request(album), signal).catch(() => look);
    if (signal.aborted) return;
    if (leftOut(now, 'consent').length < waits) {
      onYes();
      return;
    }
  }
}

const back = () => h('a.button', { href: href('shared') }, 'Back');
const waiting = (iconName, title, text) => ({ waits: true, shown: h('div.card.gate.waiting', empty(iconName, title, text)) });

/**
 * Returns what to show in place of an album that has not opened, given its look or the error.
 * If it `waits`, time alone can open it. `retry` asks again.
 */
export function gate(album, owner, { look, error }, retry) {
  const terms = look ? leftOut(look, 'obligations') : [];
  if (terms.length > 0) {
    const asksFirst = terms.some(part => part.agreement.obligations.includes('consent'));
    const accept = () => {
      agree(album, terms);
      return retry();
    };
    const inPart = terms.every(part => part.data.length > album.data.length);
    return {
      shown: h('section.card.gate.pad.stack', h('h2', owner.name(), ' shares this if you agree'), termsOf(album, terms),
        h('div.cluster', button(asksFirst ? 'Agree and ask' : 'Agree and open', accept, { look: 'primary' }),
          inPart && !album.partly ? button('Open only the rest', () => retry({ partly: true })) : back())),
    };
  }
  if (error?.kind === 'awaiting-consent' || (look && leftOut(look, 'consent').length > 0)) {
    return waiting('clock', ['Waiting for ', owner.name(), ' to say yes'], 'They have been asked. This opens by itself when they do, and you can also come back later.');
  }
  if (error?.kind === 'unreachable') return waiting('clock', [owner.name(), ' is away'], 'The files are on their computer, which is off or not online. This opens by itself when it is back.');
  if (error?.kind === 'try-later' || (look && leftOut(look, 'try-later').length > 0)) {
    return waiting('clock', 'It cannot be opened just now', 'Their computer is busy, or the disk with these files is unplugged. This keeps trying.');
  }
  if (look || error.kind === 'refused' || error.kind === 'not-found') {
    return { shown: h('div.card.gate', empty('lock', 'This is not shared with you', ['It may have been moved, or its sharing may have ended. Only ', owner.name(), ' can tell why.'], back())) };
  }
  return { shown: h('div.stack', failureNote(error), h('div', button('Try again', () => retry()))) };
}

// One album that someone else shares.
import { button, dialog } from '../actions.js';
import { call } from '../api.js';
import { browser } from '../browser/browser.js';
import { amount, folderScreen, foldersAbove } from '../browser/heading.js';
import { fileName } from '../browser/names.js';
import { saveEntries, saveFolder } from '../browser/saving.js';
import { fill, h, refill } from '../dom.js';
import { onChange } from '../live.js';
import { addingTo, placeFor } from '../shared/adding.js';
import { albumAddress } from '../shared/cards.js';
import { offeredAt } from '../shared/finding.js';
import { followButton } from '../shared/following.js';
import { agree, awaitYes, gate, leftOut, nextTry, openAlbum, termsOf } from '../shared/opening.js';
import { loadOwners } from '../shared/owners.js';
import { empty, href, note, obligationChips } from '../widgets.js';
import { baseName } from '../words.js';

/** Says which parts of an open album are missing. */
function missingParts(album, look, retry) {
  const names = parts => [parts.slice(0, 3).map((part, i) => [i > 0 && ', ', h('strong', fileName(baseName(part.data)))]), parts.length > 3 && ' and more'];
  const [terms, consent, later] = ['obligations', 'consent', 'try-later'].map(cause => leftOut(look, cause));
  const read = () => dialog({
    title: 'The rest has terms', body: termsOf(album, terms), submit: 'Agree',
    run() {
      agree(album, terms);
      retry();
    },
  });
  return [
    terms.length > 0 && note('plain', 'To see ', names(terms), ' too, you have to agree to something. ', button('Read the terms', read, { look: 'inline' })),
    consent.length > 0 && note('plain', 'You see ', names(consent), ' once they have said yes. They have been asked.'),
    (later.length > 0 || !look.complete) && note('plain', 'Some of it cannot be shown just now. ', button('Try again', () => retry(), { look: 'inline' })),
  ];
}

export async function albumScreen(params, signal) {
  const { owner: id, data = '', purposes = '', link, folder = data, partly } = params;
  const [describe, known] = await Promise.all([loadOwners(), offeredAt(link) ?? call('albums', { cached: true })]);
  const album = { owner: id, data, purposes: purposes.split(','), link, partly: Boolean(partly) };
  const owner = describe([...known.albums, ...known.may_add ?? []].find(each => each.owner === id) ?? album);
  const place = params.add ? album : placeFor(known.may_add ?? [], id, folder);
  const folderLink = name => href('shared/album', { ...albumAddress(album), folder: name, ...(album.partly && { partly: 1 }) });
  const [held, actions, body] = [h('span'), h('div.cluster'), h('div.stack', h('div.awaiting', { role: 'status' }, h('p.muted', 'Opening…')))];
  const adding = place && addingTo(place, owner, () => params.add || open(), signal);
  let attempt, shown;

  async function showFiles(source, current) {
    let single;
    const files = await browser({
      source, folder, folderLink,
      nothing: () => empty('folder', 'Nothing here yet', 'This folder has no files that you can see.'),
      onListing(listing) {
        single = listing.first[0]?.name.length === data.length && listing.first[0].kind !== 'folder' && listing.first;
        fill(held, amount(listing));
      },
    }, current);
    onChange(current, [], files.reload);
    awaitYes(album, source.look, open, current);
    fill(actions,
      button(single ? 'Download' : 'Download all', () => (single ? saveEntries(source, '', single) : saveFolder(source, folder)), { look: 'primary', iconName: 'get' }),
      place && adding.button,
      !single && folder === data && followButton(album, owner, source, current));
    const binding = source.look.obligations.filter(text => /^(retain|no-reshare)/.test(text));
    refill(body, missingParts(album, source.look, open), binding.length > 0 && h('div.cluster', h('span.small.muted', 'You agreed:'), obligationChips(binding)), files);
  }

  /** Asks until the album is open, or until something other than time is needed. */
  async function open(change) {
    Object.assign(album, change);
    attempt?.abort();
    const current = AbortSignal.any([signal, (attempt = new AbortController()).signal]);
    shown = undefined;
    for (let tries = 0; !current.aborted; await nextTry(tries++, current)) {
      const outcome = {};
      try {
        const source = await openAlbum(album, current);
        outcome.look = source.look;
        if (source.look.id) return await showFiles(source, current);
      } catch (error) {
        if (current.aborted) break;
        if (error.kind === undefined) reportError(error);
        Object.assign(outcome, { error, look: undefined });
      }
      const next = gate(album, owner, outcome, open);
      if (next.shown.textContent !== shown) refill(body, next.shown);
      shown = next.shown.textContent;
      if (!next.waits) break;
    }
    return undefined;
  }

  if (params.add) fill(body, adding.invitation());
  else open();
  return folderScreen({
    crumbs: [['Shared with you', href('shared')], ...foldersAbove(folder, data, folderLink)],
    title: baseName(folder),
    lead: h('span.facts-line', h('span.from', owner.avatar(), h('span', owner.name(), ' · ', h('bdi', owner.connection))), held),
    actions,
  }, body, adding?.hint);
}

// Shared with you: the albums of friends, and of their friends.
import { button } from '../actions.js';
import { call, mediaKey } from '../api.js';
import { fill, h, refill } from '../dom.js';
import { onChange } from '../live.js';
import { albumCards, withPlaces } from '../shared/cards.js';
import { albumsAt, askByName, openLink, visitSite } from '../shared/finding.js';
import { loadOwners } from '../shared/owners.js';
import { empty, failureNote, href, note, rows, screen } from '../widgets.js';
import { count } from '../words.js';

// Everyone who is asked notes it in their log, so coming back from an album does not ask again.
const freshFor = 60_000;
let askedAt = -Infinity;
onChange(undefined, ['contacts', 'edges'], event => { if (event.type !== 'missed') askedAt = -Infinity; });

function gaps(missing, notAsked, describe) {
  const some = (people, after) => people.length > 0 && h('p',
    people.slice(0, 5).map((each, i) => [i > 0 && ', ', describe(each).name()]), people.length > 5 && ` and ${count(people.length - 5, 'other')}`, after(people.length));
  const lines = [
    some(missing.filter(each => !each.reached), n => ` ${n === 1 ? 'is' : 'are'} away. What they share shows when their computer is on again.`),
    some(missing.filter(each => each.reached), () => ' may share more than is shown.'),
    notAsked && h('p', `There was no time to ask ${count(notAsked, 'more person', 'more people')}.`),
  ].filter(Boolean);
  return lines.length > 0 && note('plain', lines);
}

function nothing(describe, owner, someAreAway) {
  if (someAreAway) return empty('clock', 'Nothing to show just now', 'Albums stay on their owners’ computers, so you see them only while those are on.');
  if (describe.contacts.length === 0 && !owner) {
    return empty('people', 'Albums from your friends show up here', 'Add someone first, or open a link that you were sent.', h('a.button.primary', { href: href('people') }, 'Add someone'));
  }
  return empty('picture', 'Nothing is shared with you yet', owner ? 'When they share something with you, it shows up here.' : 'When a friend shares an album with you, it shows up here.',
    h('a.button', { href: href('files') }, 'Share something of yours'));
}

/** With `owner` or `link`, it shows only what that person shares, or what the link leads to. */
export async function sharedScreen({ owner, link }, signal) {
  const [body, problem, status] = [h('div.stack'), h('div'), h('span', { role: 'status' })];
  const view = { shown: 48 };
  let [describe, base, known] = await Promise.all([loadOwners(), mediaKey().then(key => key.base), link ? { albums: [] } : call('albums', { cached: true })]);
  const lead = link ? 'What this link leads to.' : owner ? 'What they share with you.' : 'From your friends, and from theirs.';
  let shown, asking;
  fill(status, lead);

  function show() {
    const theirs = each => !owner || each.owner === owner;
    const albums = withPlaces(known).filter(theirs);
    const missing = known.missing?.filter(theirs) ?? [];
    const print = JSON.stringify([albums, missing, albums.length === 0 && asking]);
    if (print === shown) return;
    shown = print;
    if (albums.length === 0 && asking) fill(body, h('ul.albums.awaited', { 'aria-hidden': 'true' }, [1, 2, 3].map(() => h('li', h('div.thumbnail')))));
    else {
      refill(body,
        albums.length > 0 ? rows(albumCards(albums, describe, base), card => card(), view, 'ul.albums') : h('div.card', nothing(describe, owner, missing.length > 0)),
        gaps(missing, known.not_asked, describe));
    }
  }

  async function ask() {
    if (asking) return;
    asking = true;
    fill(status, 'Looking for what is new…');
    fill(problem);
    show();
    try {
      [known, describe, base] = await Promise.all([link ? albumsAt(link, signal).then(albums => ({ albums })) : call('albums', {}, signal), loadOwners(), mediaKey().then(key => key.base)]);
      if (!link) askedAt = performance.now();
    } catch (error) {
      if (!signal.aborted) fill(problem, failureNote(error));
    }
    asking = false;
    fill(status, lead);
    show();
  }

  const isStale = () => performance.now() - askedAt > freshFor;
  if (link || owner || isStale() || known.albums.length === 0) ask();
  else show();
  onChange(signal, ['contacts', 'edges'], () => isStale() && ask());

  function people() {
    const ids = new Map([...(owner ? [{ owner }] : []), ...describe.contacts.map(({ id }) => ({ owner: id })), ...known.albums].map(each => [each.owner, each]));
    return [...ids].map(([id, each]) => [id, each.claim ? `“${describe(each).plain}” (${describe(each).connection})` : describe(each).plain]);
  }
  return screen({
    title: owner ? ['From ', describe({ owner }).name()] : 'Shared with you',
    lead: status,
    back: (owner || link) && { path: 'shared', label: 'All that is shared with you' },
    actions: [button('Open a link', openLink, { iconName: 'link' }), button('Refresh', ask, { iconName: 'again' })],
  }, problem, body,
  h('p.other-ways',
    people().length > 0 && [button('Ask by name', () => askByName(people()), { look: 'quiet' }), button('Visit a web site', () => visitSite(people()), { look: 'quiet' })],
    h('a.button.quiet', { href: href('receipts') }, 'Receipts')));
}

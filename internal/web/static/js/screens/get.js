// What others share: by contact, or by a link.
import { busy, button, dialog } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { fill, h } from '../dom.js';
import { fetchData, fetchTicket } from '../parts/fetching.js';
import { card, detail, empty, failureNote, field, href, named, note, obligationChips, remember, rows, screen, select, someone, suggesting, textInput, tile, time } from '../widgets.js';
import { count, list, sentence, size } from '../words.js';

const splitPurposes = input => input.value.split(',').map(word => word.trim()).filter(Boolean);

export async function getScreen({ owner }, signal) {
  const [{ contacts, nameOf }, outline] = await Promise.all([directory(), query('policy/outline')]);
  const options = contacts.map(contact => [contact.id, contact.name]);
  if (owner && !contacts.some(contact => contact.id === owner)) options.push([owner, nameOf(owner)]);
  const person = select([['', options.length > 0 ? 'Choose a contact' : 'No contacts yet'], ...options], owner, { onchange: choose });
  const link = textInput({ placeholder: 'tac://…', required: true });
  const purpose = textInput({ placeholder: 'Whatever they allow', onchange: () => source && browse(source) });
  const open = h('button', 'Open');
  const result = h('div.stack', { 'aria-live': 'polite' });
  const words = outline.purposes.map(({ name }) => name);
  let source, trial;

  /** Lists what `from.owner`, a peer id or a link, offers under `from.data`. */
  async function browse(from) {
    source = from;
    trial?.abort();
    const current = AbortSignal.any([signal, (trial = new AbortController()).signal]);
    const frame = (...body) => fill(result, card(['From ', someone(from.ownerName, from.claim), from.data && [': ', named(from.data)]], h('div.cluster',
      button('Ask by name', () => byName(from, words, fetchData, 'Ask by name', 'Not all that you may get has to be listed. Name the data, and say what you want it for.'), { look: 'quiet' }),
      button('Visit their site', () => byName(from, words, fetchTicket, 'Visit their site', 'If they keep a web site behind their rules, you get a short-lived link into it. Name the page, as in blog/2026.'), { look: 'quiet' }),
      button('Refresh', () => browse(from))), body));
    if (result.querySelector('.rows, .empty')) result.ariaBusy = 'true';
    else frame(h('p.pad.muted', 'Asking…'));
    const focused = result.contains(document.activeElement);
    try {
      const listing = await call('offers', { name: from.owner, data: from.data, purposes: splitPurposes(purpose) }, current);
      from.claim = listing.claim;
      frame(offers(from, browse, listing));
    } catch (error) {
      if (current.aborted) return;
      frame(error.kind === 'unreachable' ? empty('clock', 'Their node does not answer', sentence(error.message)) : h('div.pad', failureNote(error)));
    }
    result.ariaBusy = null;
    if (focused) result.querySelector('header button:last-child').focus();
  }

  /** Asks the people nearby. That tells them who is asking, so it waits for a click. */
  async function lookAround() {
    trial?.abort();
    const current = AbortSignal.any([signal, (trial = new AbortController()).signal]);
    [source, person.value, result.ariaBusy] = [undefined, '', null];
    const frame = body => fill(result, card('Around you', detail('Your contacts, and those up to two steps behind you.'), body));
    frame(h('p.pad.muted', 'Asking… This can take half a minute.'));
    try {
      frame(nearby(browse, await call('offers/nearby', { purposes: splitPurposes(purpose) }, current)));
    } catch (error) {
      if (!current.aborted) frame(h('div.pad', failureNote(error)));
    }
  }

  function choose() {
    remember('get', { owner: person.value });
    if (person.value) return browse({ owner: person.value, ownerName: nameOf(person.value) });
    trial?.abort();
    [source, result.ariaBusy] = [undefined, null];
    fill(result, h('div.card', empty('get', 'See what is there for you',
      'Choose a contact, or paste a link that someone sent you. You see only what they would give you, and their terms come before any data.',
      contacts.length === 0 && h('a.button', { href: href('people') }, 'Add a contact'))));
  }

  function onsubmit(event) {
    event.preventDefault();
    busy(open, async () => {
      const read = await call('link/read', { link: link.value });
      person.value = contacts.some(contact => contact.id === read.owner) ? read.owner : '';
      if (read.purposes) purpose.value = read.purposes.join(', ');
      await browse({ owner: link.value.trim(), ownerName: nameOf(read.owner), data: read.data });
    }, error => fill(result, failureNote(error)));
  }

  choose();
  return screen({ title: 'Shared with you', lead: 'What others share with you.' },
    h('div.card.pad.fields', field('From', person), h('form.fields.pair', { onsubmit }, field('Or a link', link), open), field('What you want it for', suggesting(purpose, words))),
    h('div.cluster', button('Ask everyone around you', lookAround), detail('They learn that you asked.')),
    result);
}

function nearby(browse, { items, missing, not_asked: notAsked }) {
  const who = each => someone(each.nickname ?? each.owner, each.claim);
  const about = item => (item.awaits_consent ? 'Shown once they have said yes' : [count(item.files, 'file'), size(item.size)].join(' · '));
  const open = item => () => browse({ owner: item.owner, ownerName: item.nickname ?? item.owner, claim: item.claim, data: item.data });
  const some = (people, ...text) => people.length > 0 && h('div.pad', note('plain', text, people.slice(0, 8).map((each, i) => [i > 0 && ', ', who(each)]), people.length > 8 && ' and others', '.'));
  return [
    items.length === 0 ? empty('folder', 'Nothing for you yet', 'Nobody who answered offers you anything.') : rows(items, item => [
      tile(item.awaits_consent ? 'clock' : item.folder ? 'folder' : 'file'),
      h('div.grow', h('p', named(item.data), ' from ', who(item)),
        h('div.cluster', detail(about(item), item.modified && [' · ', time(item.modified)], ` · for ${list(item.purposes)}`), obligationChips(item.obligations))),
      h('div.cluster', button(item.awaits_consent ? 'Ask them' : 'Open', open(item), { label: `${item.awaits_consent ? 'Ask for' : 'Open'} ${item.data}` })),
    ]),
    some(missing.filter(each => !each.reached), 'Not reached: '),
    some(missing.filter(each => each.reached), 'There may be more from '),
    notAsked && h('div.pad', note('plain', `There was no time or room to ask ${notAsked} more.`)),
  ];
}

function offers(from, browse, { items, complete }) {
  if (items.length === 0) {
    return empty('folder', 'Nothing for you here', complete ? 'None of their rules gives you anything here at present. Only they can see why, so ask them.'
      : 'Their node could not check all its rules just now. Try again later.');
  }
  return [
    rows(items, item => item.awaits_consent ? awaitingConsent(from, item, browse) : [
      tile('file'),
      h('div.grow', named(item.name), h('div.cluster', detail(`${size(item.size)} · for ${list(item.purposes)}`), obligationChips(item.obligations))),
      h('div.cluster', button('Download', () => fetchData({ ...from, data: item.name, purposes: item.purposes }), { iconName: 'get', label: `Download ${item.name}` })),
    ]),
    !complete && h('div.pad', note('plain', 'There may be more than this.')),
  ];
}

/** The row for a name whose content is not shown without consent. Listing that name asks for it. */
function awaitingConsent(from, item, browse) {
  const asked = from.data === item.name;
  return [
    tile('clock'),
    h('div.grow', named(item.name), detail(asked ? 'They have been asked. What is in it shows once they have said yes.' : 'What is in it shows once they have said yes.')),
    !asked && h('div.cluster', button('Ask them', () => browse({ ...from, data: item.name }), { label: `Ask for ${item.name}` })),
  ];
}

function byName(from, words, ask, title, lead) {
  const [data, purpose] = [textInput({ required: true, value: from.data }), textInput({ required: true, value: 'personal' })];
  const shown = dialog({
    title,
    body: [h('p.muted', lead), field('Name', data), field('Purpose', suggesting(purpose, words))],
    submit: 'Ask',
    run() {
      shown.close();
      ask({ ...from, data: data.value, purposes: splitPurposes(purpose) });
    },
  });
}

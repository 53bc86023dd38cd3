// Contacts, groups and bars, and the certificates and keys that wait for an answer.
import { button, toast } from '../actions.js';
import { call, query } from '../api.js';
import { directory, personOf } from '../directory.js';
import { fill, h, refill } from '../dom.js';
import { follow, region } from '../live.js';
import { barredFrom, barsIn, unbarButton } from '../parts/bars.js';
import { editEdges } from '../parts/changes.js';
import { invite, join } from '../parts/contacts.js';
import { groupsCard } from '../parts/groups.js';
import { newKeysCard } from '../parts/keys.js';
import { avatar, card, detail, edgeChip, empty, failureNote, href, matches, named, rows, screen, searchInput, someone, tile } from '../widgets.js';
import { count, list, relation } from '../words.js';

export function peopleScreen(_, signal) {
  const waiting = h('div.stack');
  const body = h('div');
  const tally = h('span.small.muted');
  const search = searchInput('Find a contact', () => show(latest));
  const view = {};
  let latest;

  function show(data) {
    const [{ me, contacts, nameOf }, edges, pending, keys] = latest = data;
    refill(waiting, newKeysCard(keys), pending.length > 0 && pendingCard(pending, nameOf));
    search.hidden = contacts.length < 8 && !search.value;
    fill(tally, contacts.length > 0 && `${count(contacts.length, 'contact')}, ${contacts.filter(contact => contact.online).length} online`);
    const between = Map.groupBy(edges, edge => (edge.issuer === me.id ? edge.subject : edge.issuer));
    const found = contacts.filter(contact => matches(contact.name, search));
    if (contacts.length === 0) {
      refill(body, empty('people', 'Start with one person', 'Invite someone who also runs tacnode, or join with the code that they sent you. Then share something with them.'));
    } else if (found.length === 0) {
      refill(body, empty('search', 'Nobody by that name', 'Try fewer letters.'));
    } else {
      refill(body, rows(found, contact => contactRow(contact, between.get(contact.id) ?? []), view));
    }
  }
  follow(signal, ['contacts', 'edges'], () => Promise.all([directory(), query('edges'), query('edges/pending'), query('key/changes')]), show, error => fill(body, failureNote(error)));

  search.hidden = true;
  return screen({
    title: 'People',
    lead: 'Whom you know, and how far you trust them.',
    actions: [button('Join with a code', join), button('Invite someone', invite, { look: 'primary', iconName: 'plus' })],
  }, waiting, card('Contacts', [tally, search], body), region(signal, ['policy', 'contacts'], loadRules, ({ groups, contacts, version, bars }) => [
    groupsCard(groups, contacts, version), bars.length > 0 && card('Barred', detail('Whatever you share, they are kept out.'), rows(bars, barRow)),
  ]));
}

async function loadRules() {
  const [outline, groups, people] = await Promise.all([query('policy/outline'), query('policy/groups'), directory()]);
  const bars = await Promise.all(barsIn(outline, people).map(async bar => ({ ...bar, person: await personOf(bar.id, people) })));
  return { groups, bars, version: outline.version, contacts: people.contacts.map(({ name }) => ({ name })) };
}

const barRow = ({ person, ...bar }) => [
  tile('bar', 'bad'),
  h('div.grow', someone(person.name, person.claim), detail(barredFrom(bar))),
  h('div.cluster', unbarButton(bar, person)),
];

function contactRow(contact, edges) {
  const given = edges.filter(edge => edge.subject === contact.id);
  const held = edges.filter(edge => edge.issuer === contact.id);
  return [
    avatar(contact.name, contact.online),
    h('div.grow',
      h('a.cover', { href: href('people/person', { id: contact.id }) }, named(contact.name)),
      detail(contact.online ? 'Online' : 'Away', held.length > 0 && ` · knows you as ${list(held.map(edge => relation(edge.type)))}`)),
    h('div.cluster', given.length > 0 ? [h('span.unseen', 'You know them as'), given.map(edgeChip)] : h('span.small.muted', 'Just a contact')),
  ];
}

function pendingCard(pending, nameOf) {
  const decline = async id => {
    await call('edges/decline', { name: id });
    toast('Declined.');
  };
  const accept = person => editEdges({
    person,
    title: ['Accept that ', named(person.name), ' knows you?'],
    body: h('p.muted', 'They can then see whom you trust and how far, and who trusts you.'),
    submit: 'Accept',
    edit: () => ({ action: 'accept' }),
    done: () => toast('Accepted.'),
  });
  return card('Waiting for you', detail('If you accept, your friends count as friends of their friends, and they can see whom you trust.'),
    rows([...Map.groupBy(pending, edge => edge.issuer)], ([id, edges]) => [
      avatar(edges[0].issuer_name ?? id),
      h('div.grow',
        h('p', h('a', { href: href('people/person', { id }) }, named(nameOf(id))), edges[0].issuer_name ? ' says that they know you' : ', who is not a contact, says that they know you'),
        h('div.cluster', edges.map(edgeChip))),
      h('div.cluster',
        button('Decline', () => decline(id), { label: `Decline ${nameOf(id)}` }),
        button('Accept', () => accept({ id, name: nameOf(id) }), { look: 'primary', label: `Accept ${nameOf(id)}` })),
    ]));
}

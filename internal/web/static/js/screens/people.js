// Contacts, and the certificates that wait for an answer.
import { button, toast } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { fill, h, refill } from '../dom.js';
import { follow } from '../live.js';
import { editEdges } from '../parts/edges.js';
import { invite, join } from '../parts/contacts.js';
import { avatar, card, detail, edgeChip, empty, failureNote, href, matches, named, rows, screen, searchInput } from '../widgets.js';
import { count, list } from '../words.js';

export function peopleScreen(_, signal) {
  const waiting = h('div');
  const body = h('div');
  const tally = h('span.small.muted');
  const search = searchInput('Find a contact', () => show(latest));
  const view = {};
  let latest;

  function show(data) {
    const [{ me, contacts, nameOf }, edges, pending] = latest = data;
    refill(waiting, pending.length > 0 && pendingCard(pending, nameOf));
    search.hidden = contacts.length < 8 && !search.value;
    fill(tally, contacts.length > 0 && `${count(contacts.length, 'contact')}, ${contacts.filter(contact => contact.online).length} online`);
    const between = Map.groupBy(edges, edge => (edge.issuer === me.id ? edge.subject : edge.issuer));
    const found = contacts.filter(contact => matches(contact.name, search));
    if (contacts.length === 0) {
      refill(body, empty('people', 'Start with one person', 'Invite someone who also runs tacnode, or join with the code that they sent you. Then vouch for them, and share something.'));
    } else if (found.length === 0) {
      refill(body, empty('search', 'Nobody by that name', 'Try fewer letters.'));
    } else {
      refill(body, rows(found, contact => contactRow(contact, between.get(contact.id) ?? []), view));
    }
  }
  follow(signal, ['contacts', 'edges'], () => Promise.all([directory(), query('edges'), query('edges/pending')]), show, error => fill(body, failureNote(error)));

  search.hidden = true;
  return screen({
    title: 'People',
    lead: 'Whom you know, and how far you trust them.',
    actions: [button('Join with a code', join), button('Invite someone', invite, { look: 'primary', iconName: 'plus' })],
  }, waiting, card('Contacts', [tally, search], body));
}

function contactRow(contact, edges) {
  const given = edges.filter(edge => edge.subject === contact.id);
  const held = edges.filter(edge => edge.issuer === contact.id);
  return [
    avatar(contact.name, contact.online),
    h('div.grow',
      h('a.cover', { href: href('people/person', { id: contact.id }) }, named(contact.name)),
      detail(contact.online ? 'Online' : 'Away', held.length > 0 && ` · vouches for you as ${list(held.map(edge => edge.type))}`)),
    h('div.cluster', given.length > 0 ? [h('span.unseen', 'You vouch for them as'), given.map(edgeChip)] : h('span.small.muted', 'Not vouched for')),
  ];
}

function pendingCard(pending, nameOf) {
  const decline = async id => {
    await call('edges/decline', { name: id });
    toast('Declined.');
  };
  const accept = person => editEdges({
    person,
    title: ['Accept that ', named(person.name), ' vouches for you?'],
    body: h('p.muted', 'Their node can then see whom you vouch for, and who vouches for you.'),
    submit: 'Accept',
    edit: () => ({ action: 'accept' }),
    done: () => toast('Accepted.'),
  });
  return card('Waiting for you', detail('Accepting lets chains of trust run on through you, and lets their node see whom you vouch for.'),
    rows([...Map.groupBy(pending, edge => edge.issuer)], ([id, edges]) => [
      avatar(edges[0].issuer_name ?? id),
      h('div.grow',
        h('p', h('a', { href: href('people/person', { id }) }, named(nameOf(id))), edges[0].issuer_name ? ' vouches for you' : ', who is not a contact, vouches for you'),
        h('div.cluster', edges.map(edgeChip))),
      h('div.cluster',
        button('Decline', () => decline(id), { label: `Decline ${nameOf(id)}` }),
        button('Accept', () => accept({ id, name: nameOf(id) }), { look: 'primary', label: `Accept ${nameOf(id)}` })),
    ]));
}

// One person: the trust each way, and their record.
import { button, toast } from '../actions.js';
import { query } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { editEdges } from '../parts/edges.js';
import { addByAddress, rename } from '../parts/contacts.js';
import { revoke, vouch } from '../parts/vouching.js';
import { avatar, card, detail, edgeChip, empty, facts, go, href, named, note, rows, screen, time } from '../widgets.js';
import { percent } from '../words.js';

export async function personScreen({ id = '' }, signal) {
  const { contacts, nameOf } = await directory();
  const person = { id, name: nameOf(id) };
  const isContact = contacts.some(contact => contact.id === id);

  async function load() {
    const [all, edges, records] = await Promise.all([query('contacts'), query('edges'), query('reputation')]);
    return {
      contact: all.find(contact => contact.id === id),
      given: edges.filter(edge => edge.subject === id),
      held: edges.filter(edge => edge.issuer === id),
      record: records.find(record => record.id === id),
    };
  }
  const body = region(signal, ['contacts', 'edges', 'decision', 'receipts'], load, ({ contact, given, held, record }) => h('div.columns',
    h('div.stack', givenCard(person, given), heldCard(held)),
    h('div.stack', recordCard(id, record), aboutCard(person, contact))));

  return screen({
    title: h('bdi', person.name),
    back: { path: 'people', label: 'People' },
    actions: [
      isContact ? button('Rename', () => rename(person)) : button('Add as a contact', () => addByAddress(id)),
      h('a.button', { href: href('why', { who: id }) }, 'Check their access'),
      h('a.button', { href: href('get', { owner: id }) }, 'See what they share'),
    ],
  }, body);
}

const until = edge => edge.expires && ['Until ', time(edge.expires), '. '];

function givenCard(person, given) {
  const add = look => button('Vouch', () => vouch(person, given), { look, iconName: 'plus' });
  if (given.length === 0) {
    return card('You vouch for them', null,
      empty('rule', 'Not yet', 'Being a contact gives no access. Say what they are to you and how far you trust them, and your rules can let them in.', add('primary')));
  }
  return card('You vouch for them', add(''), rows(given, edge => [
    edgeChip(edge),
    h('div.grow', detail(until(edge), edge.accepted ? 'They have accepted.' : 'Not accepted yet, so no chain runs on through them.')),
    h('div.cluster',
      button('Change', () => vouch(person, given, edge), { label: `Change ${edge.type}` }),
      button('Revoke', () => revoke(person, edge), { look: 'danger', label: `Revoke ${edge.type}` })),
  ]));
}

function heldCard(held) {
  return card('They vouch for you', null, held.length === 0
    ? h('p.pad.muted', 'They have not vouched for you. Trust goes one way, and need not be returned.')
    : rows(held, edge => [edgeChip(edge), h('div.grow', detail(until(edge), edge.accepted ? 'You have accepted.' : 'It waits for your answer under People.'))]));
}

function recordCard(id, record) {
  if (!record) return card('Their record', null, h('p.pad.muted', 'They have not asked you for anything yet. What they get and are refused is counted here, for your eyes only.'));
  const figure = (label, value) => h('div', h('dt', label), h('dd', value));
  return card('Their record', h('a.small', { href: href('log', { peer: id }) }, 'In the log'), h('div.pad.stack',
    h('dl.figures', figure('Granted', record.grants), figure('Refused', record.refusals), figure('Breaches', record.breaches.length)),
    record.breaches.map(breach => note('bad', h('span', named(breach.data), ', ', time(breach.time), breach.note && [': ', h('bdi', breach.note)]))),
    detail(`This record would support a trust of ${percent(record.suggested_trust)}. It never leaves your node, and changes nothing by itself.`)));
}

function aboutCard(person, contact) {
  const remove = () => editEdges({
    person,
    title: ['Remove ', named(person.name), '?'],
    body: h('p.muted', 'This also revokes all that you vouch for them.'),
    submit: 'Remove contact',
    danger: true,
    edit: () => ({ action: 'remove-contact' }),
    done(change) {
      toast(change.bar_rule ? 'Removed and barred ' : 'Removed ', named(person.name), '.');
      go('people');
    },
  });
  return card('Their node', contact && avatar(contact.name, contact.online), h('div.pad.stack',
    facts([contact && ['Now', contact.online ? 'Online' : 'Away'], ['Id', h('code', person.id)]]),
    h('div.cluster', h('a.button', { href: href('network', { centre: person.id }) }, 'Show in the network'), contact && button('Remove contact', remove, { look: 'danger' }))));
}

// One person: the trust each way, their bars, and their record.
import { button, toast } from '../actions.js';
import { query } from '../api.js';
import { directory, personOf } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { bar, barredFrom, barsIn, unbarButton } from '../parts/bars.js';
import { editEdges } from '../parts/changes.js';
import { addByAddress, rename } from '../parts/contacts.js';
import { revoke, vouch } from '../parts/vouching.js';
import { avatar, card, detail, edgeChip, empty, facts, go, href, named, note, rows, screen, someone, tile, time } from '../widgets.js';
import { percent } from '../words.js';

export async function personScreen({ id = '' }, signal) {
  const people = await directory();
  const person = await personOf(id, people);
  const isContact = people.contacts.some(contact => contact.id === id);

  async function load() {
    const [all, edges, records, outline] = await Promise.all([query('contacts'), query('edges'), query('reputation'), query('policy/outline')]);
    return {
      contact: all.find(contact => contact.id === id),
      given: edges.filter(edge => edge.subject === id),
      held: edges.filter(edge => edge.issuer === id),
      bars: barsIn(outline, people).filter(each => each.id === id),
      record: records.find(record => record.id === id),
    };
  }
  const body = region(signal, ['contacts', 'edges', 'decision', 'receipts', 'policy'], load, ({ contact, given, held, bars, record }) => h('div.columns',
    h('div.stack', (contact || given.length > 0) && givenCard(person, given), (contact || held.length > 0) && heldCard(held), barsCard(person, bars)),
    h('div.stack', recordCard(id, record), aboutCard(person, contact))));

  return screen({
    title: someone(person.name, person.claim),
    back: { path: 'people', label: 'People' },
    actions: [
      isContact ? button('Rename', () => rename(person)) : button('Add as a contact', () => addByAddress(id)),
      h('a.button', { href: href('why', { who: id }) }, 'Check their access'),
      h('a.button', { href: href('shared', { owner: id }) }, 'See what they share'),
    ],
  }, body);
}

const until = edge => edge.expires && ['Until ', time(edge.expires), '. '];

function givenCard(person, given) {
  const add = (text, look) => button(text, () => vouch(person, given), { look, iconName: 'plus' });
  if (given.length === 0) {
    return card('How you know them', null,
      empty('people', 'A friend? Family?', 'Being a contact gives no access. Say how you know them, and they get what you share with your friends, or your family.', add('Say how you know them', 'primary')));
  }
  return card('How you know them', add('Add', ''), rows(given, edge => [
    h('div.grow', h('p', edgeChip(edge)), detail(until(edge), edge.accepted ? 'They have accepted.' : 'Their friends count as friends of friends once they accept.')),
    h('div.cluster',
      button('Change', () => vouch(person, given, edge), { label: `Change ${edge.type}` }),
      button('Take back', () => revoke(person, edge), { look: 'danger', label: `Take back ${edge.type}` })),
  ]));
}

function barsCard(person, bars) {
  return card('Keeping them out', button('Bar them', () => bar(person), { look: 'danger', iconName: 'bar' }), bars.length === 0
    ? h('p.pad.muted', 'A bar keeps them from one album or from everything, whatever you share and whoever knows them.')
    : rows(bars, each => [tile('bar', 'bad'), h('p.grow', barredFrom(each)), h('div.cluster', unbarButton(each, person))]));
}

function heldCard(held) {
  return card('How they know you', null, held.length === 0
    ? h('p.pad.muted', 'They have not said. Trust goes one way, and need not be returned.')
    : rows(held, edge => h('div.grow', h('p', edgeChip(edge)), detail(until(edge), edge.accepted ? 'You have accepted.' : 'It waits for your answer under People.'))));
}

function recordCard(id, record) {
  if (!record) return card('Their record', null, h('p.pad.muted', 'They have not asked you for anything yet. What they get and are refused is counted here, for your eyes only.'));
  const figure = (label, value) => h('div', h('dt', label), h('dd', value));
  return card('Their record', h('a.small', { href: href('log', { peer: id }) }, 'In the log'), h('div.pad.stack',
    h('dl.figures', figure('Granted', record.grants), figure('Refused', record.refusals), figure('Broken promises', record.breaches.length)),
    record.breaches.map(breach => note('bad', h('span', named(breach.data), ', ', time(breach.time), breach.note && [': ', h('bdi', breach.note)]))),
    detail(`This record would support a trust of ${percent(record.suggested_trust)}. Only you see it, and it changes nothing by itself.`)));
}

function aboutCard(person, contact) {
  const remove = () => editEdges({
    person,
    title: ['Remove ', named(person.name), '?'],
    body: h('p.muted', 'They then no longer count as your friend, family or anything else. What you share with them by name stays, unless you bar them.'),
    submit: 'Remove contact',
    danger: true,
    edit: () => ({ action: 'remove-contact' }),
    done(change) {
      toast(change.bar_rule ? 'Removed and barred ' : 'Removed ', named(person.name), '.');
      go('people');
    },
  });
  return card('Their computer', contact && avatar(contact.name, contact.online), h('div.pad.stack',
    facts([contact && ['Now', contact.online ? 'Online' : 'Away'], ['Id', h('code', person.id)]]),
    h('div.cluster', h('a.button', { href: href('network', { centre: person.id }) }, 'Show in the network'), contact && button('Remove contact', remove, { look: 'danger' }))));
}

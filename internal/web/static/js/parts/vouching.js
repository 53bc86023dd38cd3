// Dialogs for vouching and revoking, which the page calls saying how you know someone, and taking that back.
import { toast } from '../actions.js';
import { query } from '../api.js';
import { fill, h } from '../dom.js';
import { field, named, select } from '../widgets.js';
import { capital, moment, relation } from '../words.js';
import { editEdges } from './changes.js';
import { trustInput } from './trust.js';

const later = delivery => !delivery.delivered && ' They are away, and will be told when they are back.';

/** Vouches for a person. `given` are the edges to them so far, and `edge` is the one to change, if any. */
export async function vouch(person, given, edge) {
  const { types } = await query('policy/outline');
  const free = types.find(type => !given.some(other => other.type === type));
  const type = select((edge ? [edge.type] : types).map(name => [name, capital(name)]), free, { disabled: Boolean(edge) });
  const trust = trustInput('You trust them', edge?.trust ?? 0.8, { hint: 'They can see what you choose. So can the others whom you trust or who trust you, and people a few steps beyond them.' });
  const ends = [['', 'No end'], ['30d', '30 days'], ['90d', '90 days'], ['1y', 'A year']];
  if (edge?.expires) ends.unshift(['same', `Until ${moment(edge.expires)}, as now`]);
  const lasts = select(ends);
  const expires = () => (lasts.value === 'same' ? `${Math.ceil((new Date(edge.expires) - Date.now()) / 1000)}s` : lasts.value || undefined);
  const replaces = h('p.small.muted');
  const warn = () => fill(replaces, !edge && given.some(other => other.type === type.value) && `This replaces your word for them as ${relation(type.value)}.`);
  type.addEventListener('change', warn);
  warn();
  editEdges({
    person,
    title: ['How do you know ', named(person.name), '?'],
    body: [
      h('p.muted', 'What you share with “friends” or “family” goes by this. So does what your friends share with friends of friends.'),
      h('div.fields', field('As', type), field('For how long', lasts)), replaces, trust,
    ],
    submit: 'Save',
    edit: () => ({ action: 'vouch', type: type.value, trust: trust.trust(), expires: expires() }),
    done: change => toast('You know ', named(person.name), ` as ${relation(change.edges[0].type)}.`, later(change)),
  });
}

export function revoke(person, edge) {
  editEdges({
    person,
    title: ['No longer count ', named(person.name), ` as ${relation(edge.type)}?`],
    body: h('p.muted', 'What they have already got stays with them.'),
    submit: 'Take it back',
    danger: true,
    edit: () => ({ action: 'revoke', type: edge.type }),
    done: change => toast(change.bar_rule ? 'Taken back, and barred.' : 'Taken back.', later(change)),
  });
}

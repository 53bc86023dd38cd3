// Dialogs for vouching and revoking.
import { toast } from '../actions.js';
import { query } from '../api.js';
import { fill, h } from '../dom.js';
import { field, named, select, trustSlider } from '../widgets.js';
import { moment } from '../words.js';
import { editEdges } from './edges.js';

const later = delivery => !delivery.delivered && ' They are away, and will be told when they are back.';

/** Vouches for a person. `given` are the edges to them so far, and `edge` is the one to change, if any. */
export async function vouch(person, given, edge) {
  const { types } = await query('policy/outline');
  const free = types.find(type => !given.some(other => other.type === type));
  const type = select((edge ? [edge.type] : types).map(name => [name, name]), free, { disabled: Boolean(edge) });
  const trust = trustSlider(edge?.trust ?? 0.8);
  const ends = [['', 'Until I revoke it'], ['30d', '30 days'], ['90d', '90 days'], ['1y', 'A year']];
  if (edge?.expires) ends.unshift(['same', `Until ${moment(edge.expires)}, as now`]);
  const lasts = select(ends);
  const expires = () => (lasts.value === 'same' ? `${Math.ceil((new Date(edge.expires) - Date.now()) / 1000)}s` : lasts.value || undefined);
  const replaces = h('p.small.muted');
  const warn = () => fill(replaces, !edge && given.some(other => other.type === type.value) && `This replaces your word for them as ${type.value}.`);
  type.addEventListener('change', warn);
  warn();
  editEdges({
    person,
    title: ['Vouch for ', named(person.name)],
    body: [
      h('p.muted', 'Your rules go by this, and so do the rules of people who trust you. The person can see what you choose.'),
      field('As', type), replaces,
      field('Trust', trust, 'Along a chain of people it usually multiplies: 90% of 80% is 72%.'),
      field('For how long', lasts),
    ],
    submit: edge ? 'Save' : 'Vouch',
    edit: () => ({ action: 'vouch', type: type.value, trust: trust.trust(), expires: expires() }),
    done: change => toast('You vouch for ', named(person.name), ` as ${change.edges[0].type}.`, later(change)),
  });
}

export function revoke(person, edge) {
  editEdges({
    person,
    title: ['Stop vouching for ', named(person.name), ` as ${edge.type}?`],
    body: h('p.muted', 'What they have already fetched stays with them.'),
    submit: 'Revoke',
    danger: true,
    edit: () => ({ action: 'revoke', type: edge.type }),
    done: change => toast(change.bar_rule ? 'Revoked, and barred.' : 'Revoked.', later(change)),
  });
}

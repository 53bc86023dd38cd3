// A rule in words. It takes a rule as the policy's outline has it.
import { h } from '../dom.js';
import { named } from '../widgets.js';
import { during, list, peopleOfType, percent } from '../words.js';
import { servedInWords } from './purposes.js';

function who(rule, { me, nameOf, contacts }) {
  const person = name => named(contacts.some(contact => contact.id === name) ? nameOf(name) : name);
  if (rule.anyone) return h('strong', rule.deny ? 'Everyone' : 'Anyone at all');
  if (rule.peer) return person(rule.peer);
  if (!rule.relationship) return 'People who meet a combined condition';
  const { of, type, depth, trust } = rule.relationship;
  const own = ['me', me.name.toLowerCase(), me.id.toLowerCase()].includes(of.toLowerCase()) && !contacts.some(contact => contact.name.toLowerCase() === of.toLowerCase());
  return [
    own ? 'Your ' : of === '*' ? 'Anybody’s ' : [person(of), '’s '],
    h('strong', peopleOfType(type)),
    depth > 1 && [', up to ', h('strong', `${depth} steps`), ' away'],
    trust > 0 && [', trusted at least ', h('strong', percent(trust))],
    (depth > 1 || trust > 0) && ',',
  ];
}

const when = rule => during(rule) && [',', h('strong', during(rule))];

export function ruleSentence(rule, tree, people) {
  if (rule.text) return [rule.text, '.'];
  const data = rule.deny && rule.data === '*' ? h('strong', 'everything') : rule.data ? named(rule.data) : '…';
  if (!rule.deny) return [who(rule, people), ' may get ', data, ' for ', h('strong', servedInWords(tree, rule.purposes)), when(rule), '.'];
  return [who(rule, people), rule.anyone || rule.peer ? ' is' : ' are', ' barred from ', data,
    rule.purposes.length > 0 && [' for ', h('strong', list(rule.purposes, 'disjunction'))], when(rule), '.'];
}

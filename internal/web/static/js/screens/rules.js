// All the rules, as sentences.
import { button, toast } from '../actions.js';
import { query } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { icon } from '../icons.js';
import { region } from '../live.js';
import { editRules } from '../parts/changes.js';
import { hierarchy } from '../parts/purposes.js';
import { ruleSentence } from '../parts/sentence.js';
import { chip, detail, empty, href, named, note, obligationChips, rows, screen, tile } from '../widgets.js';
import { list } from '../words.js';

export function rulesScreen(_, signal) {
  const view = {};
  const rules = region(signal, ['policy'], () => Promise.all([query('policy/outline'), directory()]), ([outline, people]) => {
    if (outline.rules.length === 0) {
      return empty('rule', 'Nobody can get anything yet', 'A rule says who may get what, and for which purpose. Before you save one, you see whom it lets in.');
    }
    const tree = hierarchy(outline.purposes);
    return h('div', rows(outline.rules, rule => ruleRow(rule, () => ruleSentence(rule, tree, people), outline.version), view), footnote(outline));
  });
  return screen({
    title: 'Rules',
    lead: 'All that you share, and whom you bar.',
    actions: [h('a.button', { href: href('rules/text') }, 'Edit as text'), h('a.button.primary', { href: href('rules/new') }, icon('plus'), 'New rule')],
  }, h('div.card.rules', rules));
}

function footnote({ limited }) {
  const names = limited.slice(0, 5).map((name, i) => [i > 0 && ', ', named(name)]);
  return limited.length > 0 && h('div.pad', note('plain', 'Whatever the rules say, the policy’s text keeps some purposes from ', names, limited.length > 5 && ' and more', '.'));
}

function timeChip({ from, until }) {
  if (until && new Date(until) <= Date.now()) return chip('Ended', 'warn');
  return Boolean(from) && new Date(from) > Date.now() && chip('Not started', 'warn');
}

function ruleRow(rule, words, version) {
  const simple = rule.anyone || rule.peer || rule.relationship || rule.text;
  const inText = href('rules/text', { line: rule.line });
  return [
    rule.deny ? tile('bar', 'bad') : tile('rule', 'good'),
    h('div.grow',
      h('p', words()),
      h('div.cluster', h('span.small.muted', 'Rule ', h('bdi', rule.id), rule.widens.length > 0 && `, an alternative to ${list(rule.widens)}`), timeChip(rule), obligationChips(rule.obligations)),
      !simple && detail(h('a', { href: inText }, 'Read the condition in the text'))),
    h('div.cluster',
      h('a.button.quiet', { href: inText, 'aria-label': `Edit rule ${rule.id} as text`, title: 'Edit as text' }, icon('pencil')),
      button(null, () => remove(rule, words, version), { look: 'quiet', iconName: 'trash', label: `Remove rule ${rule.id}` })),
  ];
}

function remove(rule, words, version) {
  return editRules({
    title: 'Remove this rule?', body: h('p', words()), submit: 'Remove rule', danger: true,
    edit: () => ({ remove: rule.id, version }),
    done: () => toast('The rule is removed.'),
  });
}

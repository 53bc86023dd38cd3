// One of the node's decisions, drawn. All that is marked follows from the reason that the node gave.
import { h } from '../dom.js';
import { icon } from '../icons.js';
import { avatar, detail, href, named, note, obligationChips, tile } from '../widgets.js';
import { count, explanation, list, percent, reasons, verb } from '../words.js';

/** Returns how a decision is shown: its tone, its icon and a word or two. */
export function outcomeOf(decision) {
  if (decision.listing) return { tone: decision.granted ? 'good' : 'warn', iconName: 'folder', label: decision.granted ? 'Listed' : 'Saw nothing' };
  if (decision.granted) return { tone: 'good', iconName: 'check', label: reasons[decision.reason] };
  if (decision.awaits_consent) return { tone: 'warn', iconName: 'clock', label: 'Needs your consent' };
  if (['undecided', 'obligations'].includes(decision.reason)) return { tone: 'warn', iconName: 'clock', label: reasons[decision.reason] };
  return { tone: 'bad', iconName: 'cross', label: reasons[decision.reason] ?? decision.reason };
}

function path(decision) {
  const { condition, reason, steps } = decision;
  if (!condition || (!decision.path && reason !== 'no-path')) return null;
  const names = decision.path ?? [condition.of, decision.as];
  const hop = i => h('span.hop', h('span.unseen', steps ? 'vouches with ' : ''), steps ? percent(steps[i]) : 'none', h('small', condition.type));
  const look = !decision.path ? 'failed.broken' : reason === 'trust' || reason === 'denied' ? 'failed' : '';
  return h(`ol.path.${look}`, { 'aria-label': 'The path', tabindex: 0 }, names.map((name, i) => h('li',
    i > 0 && hop(i - 1),
    h('span.stop', avatar(name), name === '*' ? 'Anybody' : i === 0 && name === decision.from ? 'You' : named(name)))));
}

// The stages of a decision in the node's order, each with the reasons that end it there.
const stages = [
  [['unknown-action'], (_, failed) => failed && ['The action is known', 'Your policy does not declare it.']],
  [['unknown-purpose', 'purpose'], purposeStage], [['no-rule'], ruleStage], [['no-path'], pathStage], [['trust'], trustStage],
  [['denied'], barStage], [['missing'], (_, failed) => failed && ['The data exists', 'You hold nothing of that name.']], [['obligations'], termsStage],
  [['quota'], (_, failed) => failed && ['There is room for it', 'The quota is used up.']],
];

function purposeStage({ purposes = [], reason }, failed) {
  const asked = list(purposes);
  return [`The data may be used for ${asked || 'the purpose'}`, failed && (reason === 'purpose' ? 'Your policy says that it may not.' : 'Your policy does not know the purpose.')];
}

function ruleStage({ rule, reason, data, action }, failed) {
  const title = action ? `A rule lets people ${verb(action)} it` : 'A rule covers it';
  if (failed) return [title, ['None does, for that purpose. ', h('a', { href: href('rules/new', { data }) }, 'Make one')]];
  return [title, reason !== 'denied' && rule && ['The rule “', h('bdi', rule), '”.']];
}

function pathStage({ condition, depth, reason }, failed) {
  if (reason === 'denied') return null;
  if (!condition) return failed && ['They are among those whom the rule names', 'They are not.'];
  return [`A ${condition.type} path of at most ${count(condition.depth, 'step')}`, failed ? 'None was found.' : `The shortest has ${count(depth, 'step')}.`];
}

function trustStage({ condition, trust, reason }) {
  return reason !== 'denied' && condition?.trust > 0 && [`A trust of at least ${percent(condition.trust)}`, trust !== undefined && `The best shortest path has ${percent(trust)}.`];
}

function barStage({ rule }, failed) {
  return ['No rule bars them', failed && ['The rule “', h('bdi', rule), '” does.']];
}

function termsStage({ obligations }, failed) {
  return (failed || obligations.length > 0) && [failed ? 'The terms are met' : 'It comes with terms', h('span.cluster', obligationChips(obligations))];
}

function checks(decision) {
  const end = stages.findIndex(([ending]) => ending.includes(decision.reason));
  if (end < 0 && decision.reason !== 'granted') return null;
  const { tone, iconName } = outcomeOf(decision);
  return h('ol.rows.checks', { 'aria-label': 'The conditions' }, stages.map(([, describe], i) => {
    const [failed, skipped] = [i === end, end >= 0 && i > end];
    const [title, finding] = describe(decision, failed) || [];
    return title && h(`li.${failed && tone === 'bad' ? 'failing' : ''}`,
      failed ? tile(iconName, tone) : skipped ? tile('minus') : tile('check', 'good'),
      h('div.grow', h(`p.${skipped ? 'muted' : ''}`, h('span.unseen', failed ? 'Not met: ' : skipped ? 'Not reached: ' : 'Met: '), failed ? h('strong', title) : title),
        !skipped && finding && detail(finding)));
  }));
}

export function gaps(missing = []) {
  return missing.length > 0 && note('warn', 'Your node could not hear from ',
    missing.slice(0, 8).map((gap, i) => [i > 0 && ', ', named(gap.person), gap.behind !== gap.person && [' (through ', named(gap.behind), ')']]),
    missing.length > 8 && ' and others', '.');
}

export function decisionCard(decision) {
  const { tone, iconName, label } = outcomeOf(decision);
  return h('section.card',
    h(`div.verdict.${tone}`, icon(iconName),
      h('div.grow', h('h2', tone === 'bad' ? `Refused: ${label.toLowerCase()}` : label), h('p', explanation(decision.explanation ?? '')))),
    !decision.listing && [path(decision), checks(decision)],
    decision.missing && h('div.pad', gaps(decision.missing)));
}

// Asking the node what would happen if someone asked, and why.
import { button } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { actionsOf, covers, nameKey, reaching } from '../parts/audience.js';
import { decisionCard, gaps } from '../parts/decision.js';
import { dataInput } from '../parts/names.js';
import { avatar, card, chip, detail, empty, field, go, href, named, note, remember, rows, screen, select, someone, textInput } from '../widgets.js';
import { capital, count, percent, purposesInWords, verb } from '../words.js';

const serves = ({ action }) => rule => !rule.deny && !rule.nobody && actionsOf(rule).includes(action);

async function audienceOf(question) {
  const { data, action, purpose } = question;
  const [audience, { rules }] = await Promise.all([call('who', { data, action, purposes: purpose ? [purpose] : [] }), query('policy/outline')]);
  const nobody = audience.granted.length === 0 && !audience.anyone;
  const otherwise = nobody && purpose && await call('who', { data, action, purposes: [] });
  const inside = rules.filter(serves(question)).map(rule => rule.data).filter(name => covers(data, name) && nameKey(name) !== nameKey(data));
  return { audience, question, forOthers: otherwise && (otherwise.granted.length > 0 || otherwise.anyone), inside: [...new Set(inside)] };
}

/** With no purpose, it is the decision for one that lets them in, or else for one that a rule serves. */
async function decisionOn(question) {
  const { who, data, action, purpose } = question;
  const check = purposes => call('check', { name: who, data, action, purposes });
  if (purpose) return check([purpose]);
  const [{ granted }, outline] = await Promise.all([call('who', { data, action, purposes: [] }), query('policy/outline')]);
  const served = reaching(outline.rules, data).findLast(serves(question))?.purposes[0];
  return check(granted.find(decision => decision.requester === who)?.purposes ?? [served ?? outline.purposes[0].name]);
}

export async function whyScreen(params, signal) {
  const [{ contacts, nameOf }, outline] = await Promise.all([directory(), query('policy/outline')]);
  const ruled = [...new Set(outline.rules.map(rule => rule.data))].filter(name => name !== '*').slice(0, 50);
  const including = (options, value, label) => (!value || options.some(([option]) => option === value) ? options : [...options, [value, label]]);
  const who = select(including([['', 'Everyone'], ...contacts.map(contact => [contact.id, contact.name])], params.who, nameOf(params.who)), params.who);
  const action = select(outline.actions.map(name => [name, capital(verb(name))]), params.action);
  const data = textInput({ value: params.data ?? ruled[0] ?? '', placeholder: 'A file or a folder' });
  const purpose = select(including([['', 'Any'], ...outline.purposes.map(({ name }) => [name, name])], params.purpose, params.purpose), params.purpose);
  const asked = () => ({ who: who.value, action: action.value, data: data.value.trim(), purpose: purpose.value });

  const place = h('div', { 'aria-live': 'polite' });

  async function load() {
    const question = asked();
    if (!question.data) return {};
    // A search can take a while, and the last answer must not pass for this one.
    place.ariaBusy = 'true';
    try {
      return question.who ? { decision: await decisionOn(question) } : await audienceOf(question);
    } finally {
      place.ariaBusy = null;
    }
  }
  const answer = region(signal, ['edges', 'policy', 'inbox'], load, found => {
    if (found.decision) return decisionCard(found.decision);
    if (found.audience) return audienceCard(found);
    return h('div.card', empty('why', 'Try a request before anyone makes it', 'Pick a person, a piece of data and a purpose. You see what your node would answer, along which path, and which condition stands in the way.'));
  });
  place.append(answer);
  const oninput = () => {
    remember('why', asked());
    answer.reload();
  };
  return screen({ title: 'Why', lead: 'What your node would answer. Nothing is shared or logged by asking.' },
    h('form.card.pad.fields', { oninput, onsubmit: event => event.preventDefault() },
      field('Person', who), field('Action', action), field('Data', dataInput(data, ruled)), field('Purpose', purpose)),
    place);
}

function nobody({ audience, question, forOthers, inside }) {
  if (forOthers) return empty('rule', `Nobody for ${question.purpose}`, 'It is shared for other purposes.', button('Show for every purpose', () => go('why', { ...question, purpose: '' })));
  if (inside.length > 0) {
    return empty('folder', 'Nobody as a whole', 'Parts of it have rules of their own.', inside.slice(0, 6).map(data => h('a.button', { href: href('why', { ...question, data }) }, h('bdi', data))));
  }
  return empty('rule', audience.complete ? 'Only you' : 'Nobody that your node can see', 'Pick a person above to see what keeps them out.');
}

function audienceCard(found) {
  const { audience: { granted, anyone, except = [], complete, missing }, question } = found;
  const notes = [
    anyone && note('warn', `Even a stranger may ${verb(question.action)} it.`, except.length > 0 && [' These may not: ', except.map((refusal, i) => [i > 0 && ', ', named(refusal.as)]), '.']),
    !complete && !anyone && note('plain', 'There may be more: your node could not see all who are within reach.'),
    gaps(missing),
  ].filter(Boolean);
  return card([`Who may ${verb(question.action)} `, named(question.data), question.purpose && ` for ${question.purpose}`], granted.length > 0 && detail(count(granted.length, 'person', 'people')),
    notes.length > 0 && h('div.pad.stack.tight', notes),
    granted.length === 0 && !anyone && nobody(found),
    rows(granted, decision => [
      avatar(decision.as),
      h('div.grow', h('a.person', { href: href('people/person', { id: decision.requester }) }, someone(decision.as, decision.claim)),
        detail(decision.path ? `${decision.type}, ${count(decision.depth, 'step')} away, trust ${percent(decision.trust)}` : ['By the rule ', h('bdi', decision.rule)],
          !question.purpose && ` · for ${purposesInWords(decision.purposes)}`)),
      h('div.cluster', !decision.granted && chip('Needs your consent', 'warn'),
        button('Why', () => go('why', { ...question, who: decision.requester }), { label: `Why ${decision.as}` })),
    ]));
}

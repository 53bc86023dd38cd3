// Asking the node what would happen if someone asked, and why.
import { button } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { decisionCard, gaps } from '../parts/decision.js';
import { dataNames } from '../parts/files.js';
import { avatar, card, chip, detail, empty, field, go, named, note, remember, rows, screen, select, suggesting, textInput } from '../widgets.js';
import { count, percent } from '../words.js';

export async function whyScreen(params, signal) {
  const [{ contacts, nameOf }, outline, files] = await Promise.all([directory(), query('policy/outline'), call('resources/list')]);
  const ruled = outline.rules.map(rule => rule.data).filter(name => name !== '*');
  const names = dataNames([...files, ...ruled.map(name => ({ name }))]);
  const including = (options, value, label) => (!value || options.some(([option]) => option === value) ? options : [...options, [value, label]]);
  const who = select(including([['', 'Everyone'], ...contacts.map(contact => [contact.id, contact.name])], params.who, nameOf(params.who)), params.who);
  const data = textInput({ value: params.data ?? ruled[0] ?? names[0] ?? '', placeholder: 'A file or a folder' });
  const purpose = select(including(outline.purposes.map(({ name }) => [name, name]), params.purpose, params.purpose), params.purpose);
  const asked = () => ({ who: who.value, data: data.value.trim(), purpose: purpose.value });

  const place = h('div', { 'aria-live': 'polite' });

  async function load() {
    const question = asked();
    const use = { data: question.data, purposes: [question.purpose] };
    if (!question.data) return {};
    // A search can take a while, and the last answer must not pass for this one.
    place.ariaBusy = 'true';
    try {
      return question.who ? { decision: await call('check', { name: question.who, ...use }) } : { audience: await call('who', use), question };
    } finally {
      place.ariaBusy = null;
    }
  }
  const answer = region(signal, ['edges', 'policy', 'inbox'], load, ({ decision, audience, question }) => {
    if (decision) return decisionCard(decision);
    if (audience) return audienceCard(audience, question);
    return h('div.card', empty('why', 'Try a request before anyone makes it', 'Pick a person, a piece of data and a purpose. You see what your node would answer, along which path, and which condition stands in the way.'));
  });
  place.append(answer);
  const oninput = () => {
    remember('why', asked());
    answer.reload();
  };
  return screen({ title: 'Why', lead: 'What your node would answer. Nothing is shared or logged by asking.' },
    h('form.card.pad.fields', { oninput, onsubmit: event => event.preventDefault() }, field('Person', who), field('Data', suggesting(data, names)), field('Purpose', purpose)),
    place);
}

function audienceCard({ granted, anyone, except = [], complete, missing }, question) {
  const notes = [
    anyone && note('warn', 'Even a stranger may get it.', except.length > 0 && [' These may not: ', except.map((refusal, i) => [i > 0 && ', ', named(refusal.as)]), '.']),
    !complete && !anyone && note('plain', 'There may be more: your node could not see all who are within reach.'),
    gaps(missing),
  ].filter(Boolean);
  return card(['Who may get ', named(question.data), ` for ${question.purpose}`], granted.length > 0 && detail(count(granted.length, 'person', 'people')),
    notes.length > 0 && h('div.pad.stack.tight', notes),
    granted.length === 0 && !anyone && empty('rule', complete ? 'Only you' : 'Nobody that your node can see', 'Pick a person above to see what keeps them out.'),
    rows(granted, decision => [
      avatar(decision.as),
      h('div.grow', named(decision.as), detail(decision.path ? `${decision.type}, ${count(decision.depth, 'step')} away, trust ${percent(decision.trust)}` : ['By the rule ', h('bdi', decision.rule)])),
      h('div.cluster', !decision.granted && chip('Needs your consent', 'warn'),
        button('Why', () => go('why', { ...question, who: decision.requester }), { label: `Why ${decision.as}` })),
    ]));
}

// A dialog for a change of edges, which shows who would gain and lose access before it is made.
import { dialog } from '../actions.js';
import { call } from '../api.js';
import { h } from '../dom.js';
import { choice, named, note } from '../widgets.js';
import { list } from '../words.js';
import { impact, preview } from './impact.js';

function dataOf(accesses) {
  const names = accesses.slice(0, 3).map(access => access.data);
  return h('bdi', list(accesses.length > 3 ? [...names, `${accesses.length - 3} more`] : names));
}

function edgeImpact(change, person, removes) {
  const gains = removes ? change.gains.filter(access => access.id === change.id) : [];
  const say = (tone, accesses, text) => accesses.length > 0 && note(tone, h('span', named(person.name), text, dataOf(accesses), '.'));
  return [
    say('warn', gains, ' is kept out only by your word for them. Unless you bar them, they will get '),
    say('warn', change.may_gain, ' is kept out by your word for them. Unless you bar them, they may get '),
    say('plain', change.keeps, ' will still get '),
    impact({ ...change, warnings: change.warnings.map(message => ({ message })) }),
  ];
}

/** Takes a dialog's options. edit() returns the change as the form stands, and done(change) follows it. */
export function editEdges({ person, edit, done, body, ...options }) {
  const removes = ['revoke', 'remove-contact'].includes(edit().action);
  const bar = h('input', { type: 'checkbox' });
  const current = () => ({ ...edit(), name: person.id, bar: bar.checked });
  const element = dialog({
    ...options,
    body: [body, removes && choice(bar, 'Bar them too', 'From all your data, now and later, whoever else vouches for them.')],
    run: async () => done(await call('edges/edit', current())),
  });
  const outcome = preview(element.closed, element.querySelector('button.primary'), undefined, 'edges/edit', change => edgeImpact(change, person, removes));
  element.querySelector('footer').before(outcome);
  element.addEventListener('input', () => outcome.update(current()));
  outcome.update(current(), 0);
}

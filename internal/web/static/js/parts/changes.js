// Dialogs for a change of edges or rules, which show who would gain and lose access before it is made.
import { dialog } from '../actions.js';
import { call, query, toBase64 } from '../api.js';
import { h } from '../dom.js';
import { choice, named, note } from '../widgets.js';
import { few } from '../words.js';
import { impact, preview } from './impact.js';

/**
 * Takes a dialog's options. edit() returns the change as the form stands, or a sentence that says what the
 * form lacks, and done(change) follows it. The dialog's update() tries the change again.
 */
function confirmChange({ path, edit, saving, describe, done, ...options }) {
  let tried;
  // What is saved is what was shown, even if edit() would by now say something else.
  const element = dialog({ ...options, run: async () => done(await call(path, { ...tried, ...saving })) });
  const outcome = preview(element.closed, element.querySelector('footer .primary'), undefined, path, describe);
  const update = pause => (typeof (tried = edit()) === 'string' ? outcome.wait(tried) : outcome.update(tried, pause));
  // It can scroll, so the keyboard has to reach it.
  outcome.tabIndex = 0;
  outcome.classList.add('outcome');
  element.querySelector('.foot').prepend(outcome);
  element.addEventListener('input', event => event.target.type !== 'search' && update());
  update(0);
  return Object.assign(element, { update });
}

const dataOf = accesses => h('bdi', few([...new Set(accesses.map(access => access.data))], 4));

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

export function editEdges({ person, edit, body, ...options }) {
  const removes = ['revoke', 'remove-contact'].includes(edit().action);
  const bar = h('input', { type: 'checkbox' });
  return confirmChange({
    ...options,
    body: [body, removes && choice(bar, 'Bar them too', 'From all your files, now and later, whoever else trusts them.')],
    path: 'edges/edit',
    edit() {
      const change = edit();
      return typeof change === 'string' ? change : { ...change, name: person.id, bar: bar.checked };
    },
    describe: change => edgeImpact(change, person, removes),
  });
}

const withoutLines = message => message.replace(/ \(line \d+\)/g, '');

/** Returns the warnings that the policy has as it is. */
async function standingWarnings() {
  const { source } = await query('policy');
  const { warnings } = await call('policy/edit', { set: toBase64(source), file: 'policy', dry_run: true, no_impact: true });
  return new Set(warnings.map(warning => withoutLines(warning.message)));
}

/** Shows only the warnings that the change brings, and none about a rule that is merely needless. more(change) may add to what is shown. */
export async function editRules({ more, ...options }) {
  // A policy that can no longer be set as it is must still be open to the edit that mends it.
  const standing = await standingWarnings().catch(() => new Set());
  function describe(change) {
    const brought = change.warnings.map(warning => withoutLines(warning.message)).filter(message => !standing.has(message) && !message.includes(' changes nothing: '));
    return [impact({ ...change, warnings: brought.map(message => ({ message })) }), more?.(change)];
  }
  return confirmChange({ ...options, path: 'policy/edit', saving: { no_impact: true }, describe });
}

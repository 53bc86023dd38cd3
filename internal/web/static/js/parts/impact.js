// What a change to the policy or to edges would do, as the node reports it from a dry run.
import { call } from '../api.js';
import { fill, h, refill } from '../dom.js';
import { avatar, detail, failureNote, note, obligationChips, rows, someone } from '../widgets.js';
import { count, during, intakeInWords, purposesInWords, sentence, verb } from '../words.js';

const what = can => access => detail(`${can} ${verb(access.action)} `, h('bdi', access.data), ` for ${purposesInWords(access.purposes)}${during(access)}`,
  access.intake && `: ${intakeInWords(access.intake)}`);

function names(people) {
  const element = h('p');
  const draw = room => refill(element, people.slice(0, room).map(({ id, person, claim }, i) => [i > 0 && ', ', id ? someone(person, claim) : h('strong', 'Any stranger')]),
    people.length > room && [' and ', h('button.inline', { type: 'button', onclick: () => draw(room + 100) }, `${people.length - room} more`)]);
  draw(6);
  return element;
}

/** Lists people, with one row for all whose access is the same. */
function byPeople(accesses, describe) {
  const print = own => JSON.stringify(own.map(access => ({ ...access, id: undefined, person: undefined, claim: undefined })));
  const alike = Map.groupBy(Map.groupBy(accesses, access => access.id).values(), print);
  return rows([...alike.values()], people => [
    h('span.faces', people.slice(0, 3).map(own => avatar(own[0].person))),
    h('div.grow', names(people.map(own => own[0])), people[0].map(describe)),
  ], { shown: 6 }, 'ul.affected');
}

function affected(accesses, change, tone, can) {
  const people = new Set(accesses.map(access => access.id));
  const strangers = people.has(undefined);
  return people.size > 0 && h('div.stack.tight',
    h('h3', h(`span.chip.${strangers && tone === 'good' ? 'warn' : tone}`, strangers ? `Anyone ${change}s access` : `${count(people.size, 'person', 'people')} ${change}${people.size === 1 ? 's' : ''} access`)),
    byPeople(accesses, what(can)));
}

/** Shows an error or a warning of the policy's. With onLine, its line is a button. */
function problemNote(tone, problem, onLine) {
  const line = onLine && problem.line && h('button.inline', { type: 'button', onclick: () => onLine(problem.line) }, `Line ${problem.line}`);
  return note(tone, line, line && ': ', sentence(problem.message), problem.example && `\nFor example: ${problem.example}`);
}

function otherTerms(accesses) {
  const labels = (lead, texts) => texts && [lead, obligationChips(texts)];
  return accesses.length > 0 && h('div.stack.tight',
    h('h3', h('span.chip.warn', 'Conditions change')),
    byPeople(accesses, access => [what('Can still')(access), h('div.cluster.small', labels('Now without ', access.dropped), labels('Now with ', access.added))]));
}

export function impact(change, onLine) {
  const obliged = change.obligation_changes ?? [];
  const nobody = change.gains.length + change.losses.length + obliged.length === 0;
  return [
    affected(change.gains, 'gain', 'good', 'Can'),
    affected(change.losses, 'lose', 'bad', 'Can no longer'),
    otherTerms(obliged),
    nobody && h('p.muted', change.complete ? 'Nobody gains or loses access today.' : 'As far as can be seen from here, nobody gains or loses access.'),
    !change.complete && note('plain', 'More people may be affected: not all who are within reach can be seen from here.'),
    change.warnings.map(warning => problemNote('warn', warning, onLine)),
  ];
}

const currentWarnings = (change, onLine) => [
  h('p.muted', `This is the policy in force, with ${count(change.rules, 'rule')}. As you type, you see what is wrong in it, and who would gain and lose access.`),
  change.warnings.map(warning => problemNote('warn', warning, onLine)),
];

const refusal = (error, onLine) => error.problems?.map(problem => problemNote('bad', problem, onLine)) ?? failureNote(error);

/**
 * Shows the impact of an edit while it is being made. update(edit) tries it after a pause,
 * review(edit) checks one that changes nothing, and wait(text) shows that there is nothing to try.
 * `save` is enabled only while the impact of the latest edit is shown, so nothing is saved unseen.
 */
export function preview(signal, save, onLine, path = 'policy/edit', describe = impact) {
  const element = h('div.stack', { role: 'status' });
  let timer, trial;
  const cancel = () => {
    clearTimeout(timer);
    trial?.abort();
    save.disabled = true;
  };
  const show = content => {
    element.ariaBusy = null;
    fill(element, content);
  };
  async function attempt(edit, inForce) {
    const { signal: current } = trial = new AbortController();
    try {
      const change = await call(path, { ...edit, dry_run: true }, current);
      if (current.aborted) return;
      show(inForce ? currentWarnings(change, onLine) : describe(change, onLine));
      save.disabled = Boolean(inForce);
    } catch (error) {
      if (!current.aborted) show(refusal(error, onLine));
    }
  }
  signal.addEventListener('abort', cancel);
  return Object.assign(element, {
    update(edit, pause = 250) {
      cancel();
      element.ariaBusy = 'true';
      timer = setTimeout(attempt, pause, edit);
    },
    review(edit) {
      cancel();
      attempt({ ...edit, no_impact: true }, true);
    },
    wait(text) {
      cancel();
      show(text && h('p.muted', text));
    },
  });
}

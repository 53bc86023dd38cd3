// What a change to the policy or to edges would do, as the node reports it from a dry run.
import { call } from '../api.js';
import { fill, h } from '../dom.js';
import { avatar, detail, failureNote, named, note, obligationChips, rows } from '../widgets.js';
import { count, during, list, sentence } from '../words.js';

function affected(accesses, verb, tone) {
  const people = [...Map.groupBy(accesses, access => access.id).values()];
  const strangers = accesses.some(access => !access.id);
  return people.length > 0 && h('div.stack.tight',
    h('h3', h(`span.chip.${strangers && tone === 'good' ? 'warn' : tone}`, strangers ? `Anyone ${verb}s access` : `${count(people.length, 'person', 'people')} ${verb}${people.length === 1 ? 's' : ''} access`)),
    rows(people, own => [
      avatar(own[0].person),
      h('div.grow', own[0].id ? named(own[0].person) : h('strong', 'Any stranger'), own.map(access => detail(h('bdi', access.data), ` for ${list(access.purposes)}${during(access)}`))),
    ], { shown: 6 }, 'ul.affected'));
}

/** Shows an error or a warning of the policy's. With onLine, its line is a button. */
function problemNote(tone, problem, onLine) {
  const line = onLine && problem.line && h('button.inline', { type: 'button', onclick: () => onLine(problem.line) }, `Line ${problem.line}`);
  return note(tone, line, line && ': ', sentence(problem.message), problem.example && `\nFor example: ${problem.example}`);
}

function otherTerms(accesses) {
  const labels = (lead, texts) => texts && [lead, obligationChips(texts)];
  return accesses.length > 0 && h('div.stack.tight',
    h('h3', h('span.chip.warn', 'Terms change')),
    rows(accesses, access => [
      avatar(access.person),
      h('div.grow', access.id ? named(access.person) : h('strong', 'Any stranger'),
        detail(h('bdi', access.data), ` for ${list(access.purposes)}${during(access)}`),
        h('div.cluster', labels('Now without ', access.dropped), labels('Now with ', access.added))),
    ], { shown: 6 }, 'ul.affected'));
}

export function impact(change, onLine) {
  const obliged = change.obligation_changes ?? [];
  const nobody = change.gains.length + change.losses.length + obliged.length === 0;
  return [
    affected(change.gains, 'gain', 'good'),
    affected(change.losses, 'lose', 'bad'),
    otherTerms(obliged),
    nobody && h('p.muted', change.complete ? 'Nobody gains or loses access today.' : 'Nobody whom your node can see gains or loses access.'),
    !change.complete && note('plain', 'More people may be affected: your node could not see all who are within reach.'),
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
      show(h('p.muted', text));
    },
  });
}

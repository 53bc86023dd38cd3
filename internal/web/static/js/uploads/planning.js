// What to do with each file of an upload, before any is sent.
import { call, query } from '../api.js';
import { fileName, splitExtension, within } from '../browser/names.js';
import { h } from '../dom.js';
import { covers, nameKey } from '../parts/audience.js';
import { readersPreview } from '../own/readers.js';
import { choice } from '../widgets.js';
import { count } from '../words.js';
import { hashOf } from './reading.js';
import { confirm } from './tray.js';

const askedAtOnce = 5000;

/** Gives each item its `state`, and notes in `places` what it would go into or replace. */
export async function ask(items, places, signal) {
  for (let start = 0; start < items.length; start += askedAtOnce) {
    const some = items.slice(start, start + askedAtOnce);
    const answers = await call('resources/present', { files: some.map(({ name, file, sha256 }) => ({ name, size: file.size, sha256 })) }, signal);
    answers.forEach(({ state, problem, nearest }, i) => {
      Object.assign(some[i], { state, problem });
      places.note(nearest);
    });
  }
}

/** Gives each item its `state`: absent, same, different or bad. */
async function compare(items, job) {
  await ask(items, job.places, job.signal);
  const alike = items.filter(item => item.state === 'same-size');
  for (const [i, item] of alike.entries()) {
    job.signal.throwIfAborted();
    job.progress(`Comparing ${i + 1} of ${alike.length} with what is there`);
    item.sha256 ??= await hashOf(item.file);
  }
  await ask(alike, job.places, job.signal);
  // One that is too large to hash counts as different, so the owner is asked.
  for (const item of alike) if (item.state === 'same-size') item.state = 'different';
}

/** Gives items the first names such as "a (2).jpg" that are free, or that have their content already. */
async function number(items, taken, job) {
  for (let n = 2, rest = items; rest.length > 0; n++) {
    for (const item of rest) item.name = splitExtension(item.wanted).join(` (${n})`);
    await compare(rest, job);
    rest = rest.filter(item => item.state === 'different' || taken.has(nameKey(item.name)) || !taken.add(nameKey(item.name)));
  }
}

async function askAboutClashes(clashes) {
  const [both, replace, skip] = ['both', 'replace', 'skip'].map((value, i) => h('input', { type: 'radio', name: 'clash', value, checked: i === 0 }));
  await confirm({
    title: clashes.length === 1 ? 'A different file has that name' : `${clashes.length} different files have those names`,
    body: [
      h('div', clashes.slice(0, 4).map(item => h('p', fileName(item.path))), clashes.length > 4 && h('p.muted', `and ${count(clashes.length - 4, 'other')}`)),
      h('fieldset.stack.tight', { 'aria-label': 'What to do' },
        choice(both, 'Keep both', 'The new one gets a number after its name.'),
        choice(replace, 'Replace', 'The old one is gone for good, and whoever could see it sees the new one.'),
        choice(skip, 'Skip', 'The old one stays, and the new one is not added.')),
    ],
    submit: 'Continue',
  });
  return [both, replace, skip].find(radio => radio.checked).value;
}

/** Sharing goes by name, and outlasts the files. So a new name can be shared already, in a way that its folder does not show. */
async function askAboutReaders(folder, items) {
  const { rules } = await query('policy/outline');
  const below = rules.filter(rule => !rule.deny && !rule.nobody && covers(folder || '*', rule.data) && nameKey(rule.data) !== nameKey(folder));
  const shared = [...new Set(below.map(rule => rule.data))].filter(data => items.some(item => covers(data, item.name)));
  const shown = await readersPreview(shared);
  if (shown) await confirm({ title: 'Others will see these files', body: shown, submit: 'Add them' });
}

/** Returns the items to send, as {path, name, file, state}, and how many are there already. The rest go into job.left. The job has `places` too. */
export async function plan(folder, files, job) {
  const items = files.map(({ path, file }) => ({ path, file, name: within(folder, path), wanted: within(folder, path) }));
  const taken = new Set();
  // Names ignore case, so of two that differ only in that, one would replace the other.
  const { first = [], twins = [] } = Object.groupBy(items, item => (!taken.has(nameKey(item.name)) && taken.add(nameKey(item.name)) ? 'first' : 'twins'));
  const having = state => items.filter(item => item.state === state);
  job.progress('Looking at what is there');
  await compare(first, job);
  const clashes = having('different');
  const answer = clashes.length > 0 && await askAboutClashes(clashes);
  await number(answer === 'both' ? [...clashes, ...twins] : twins, taken, job);
  for (const { path, problem } of having('bad')) job.left.push({ path, why: problem });
  if (answer === 'skip') for (const { path } of clashes) job.left.push({ path, why: 'You kept the file that was there.' });
  const sending = [...having('absent'), ...(answer === 'replace' ? clashes : [])];
  await askAboutReaders(folder, sending);
  return { sending, there: having('same').length };
}

// Moving and renaming. Sharing goes by name, so either can change who sees a file.
import { dialog, toast } from '../actions.js';
import { Failure, call, query } from '../api.js';
import { fileName, parentOf, splitExtension, within } from '../browser/names.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { audienceOf, barredBy, nameKey } from '../parts/audience.js';
import { chooser } from '../parts/chooser.js';
import { impact } from '../parts/impact.js';
import { field, note, textInput } from '../widgets.js';
import { baseName, count, few } from '../words.js';

export const titled = entries => (entries.length === 1 ? fileName(baseName(entries[0].name)) : count(entries.length, 'item'));

/** Joins the accesses that differ only in their data, so that moving 300 files names each person once. */
function joined(accesses) {
  return [...Map.groupBy(accesses, access => JSON.stringify({ ...access, data: '' })).values()]
    .map(([first, ...others]) => ({ ...first, data: others.length > 0 ? `${first.data} and ${others.length} more` : first.data }));
}

/** A share can reach someone tomorrow who is out of its reach today, so the shares and bars that change are named too. */
async function lasting(changes) {
  const [{ rules }, people] = await Promise.all([query('policy/outline'), directory()]);
  const named = kind => rules.filter(rule => changes.some(change => change[kind].some(({ id }) => id === rule.id)));
  const say = (lead, names) => names.length > 0 && `${lead} ${few([...new Set(names)])}.`;
  return [
    say('There it is shared with', named('comes_under').flatMap(rule => audienceOf(rule, people.nameOf))),
    say('It leaves behind your bar on', await barredBy(named('leaves_behind'), people)),
  ].filter(Boolean);
}

/** Returns what some moves would do together, and changes nothing. */
async function tryOut(moves, signal) {
  const changes = [];
  for (const { from, to } of moves) changes.push(await call('resources/move', { from, to, dry_run: true }, signal));
  // Nobody can add to a file.
  const all = kind => joined(changes.flatMap((change, i) => (change[kind] ?? []).filter(access => moves[i].kind === 'folder' || access.action !== 'add')));
  return {
    gains: all('gains'), losses: all('losses'), obligation_changes: all('obligation_changes'), warnings: [],
    complete: changes.every(change => change.complete), lasting: await lasting(changes),
  };
}

async function carryOut(moves) {
  for (const [i, { from, to }] of moves.entries()) {
    await call('resources/move', { from, to }).catch(error => {
      throw i === 0 ? error : new Failure({ kind: error.kind, message: `${i} of ${moves.length} were moved. Then: ${error.message}` });
    });
  }
}

/** Makes the moves at once if nobody's access changes, and else shows the change first. */
async function moveOrAsk(moves, verb, done, signal) {
  const change = await tryOut(moves, signal);
  if (change.complete && [change.gains, change.losses, change.obligation_changes, change.lasting].flat().length === 0) return carryOut(moves).then(done);
  return dialog({
    title: 'This changes who can see it',
    body: [change.lasting.map(text => note('warn', text)), impact(change)],
    submit: `${verb} anyway`,
    async run(asking) {
      if (JSON.stringify(await tryOut(moves, asking)) !== JSON.stringify(change)) {
        throw new Failure({ kind: 'changed', message: 'Your sharing has changed meanwhile. Close this, and try again.' });
      }
      await carryOut(moves);
      done();
    },
  });
}

/** Returns what was typed as the name of one file or folder. */
export function typedName(input) {
  const name = input.value.trim();
  if (!name || /[/\\]/.test(name)) throw new Failure({ kind: 'invalid', message: 'Type a name with no slash in it.' });
  return name;
}

export function rename(entry, done) {
  const old = baseName(entry.name);
  const input = textInput({ value: old, required: true });
  dialog({
    title: 'Rename',
    body: field('New name', input),
    submit: 'Rename',
    run: signal => typedName(input) === old || moveOrAsk([{ kind: entry.kind, from: entry.name, to: within(parentOf(entry.name), typedName(input)) }], 'Rename', () => {
      done();
      toast('Renamed.');
    }, signal),
  });
  input.setSelectionRange(0, (entry.kind === 'folder' ? old : splitExtension(old)[0]).length);
}

export async function move(source, folder, entries, done) {
  const moving = new Set(entries.map(entry => entry.name));
  const where = await chooser(async path => {
    const page = await source.browse({ folder: path, limit: 1000 });
    const folders = page.entries.filter(entry => entry.kind === 'folder' && !entry.served && !moving.has(entry.name));
    return {
      path, label: path || 'Your files', parent: path ? parentOf(path) : undefined,
      folders: folders.map(({ name }) => ({ name: baseName(name), path: name })),
      more: page.total > page.entries.length && page.entries.at(-1).kind === 'folder',
    };
  }, folder);
  dialog({
    title: ['Move ', titled(entries)],
    body: [h('p.muted', 'Open the folder to move to.'), where],
    submit: 'Move here',
    run(signal) {
      const moves = entries.map(({ name, kind }) => ({ kind, from: name, to: within(where.chosen(), baseName(name)) })).filter(({ from, to }) => from !== to);
      if (moves.length === 0) throw new Failure({ kind: 'invalid', message: 'That is where it is now. Open another folder first.' });
      const twins = [...Map.groupBy(moves, ({ to }) => nameKey(to)).values()].find(alike => alike.length > 1);
      if (twins) throw new Failure({ kind: 'invalid', message: `${twins.length} of them are called “${baseName(twins[0].to)}”. Rename them first.` });
      return moveOrAsk(moves, 'Move', () => {
        done();
        toast(`Moved ${count(moves.length, 'item')}.`);
      }, signal);
    },
  });
}

// Who can see one of the owner's folders, and how much of it they have got.
import { button, dialog } from '../actions.js';
import { call } from '../api.js';
import { directory, personOf } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { impact } from '../parts/impact.js';
import { avatar, detail, named, rows, someone, time } from '../widgets.js';
import { count } from '../words.js';

/** Shows who would see new files under these names, by the sharing that is there already. It returns nothing if there is none. */
export async function readersPreview(names) {
  const all = (await Promise.all(names.map(data => call('readers', { data })))).filter(readers => readers.rules.length > 0);
  const [gains, complete] = [all.flatMap(readers => readers.access), all.every(readers => readers.complete)];
  if (all.length === 0) return undefined;
  return [h('p.muted', 'That name is shared already, and so is whatever you put there.'), impact({ gains, losses: [], warnings: [], complete })];
}

/** Returns everyone who may get some of a folder or has done so, those who have most first. `claims` keeps what was looked up. */
async function load(data, claims) {
  const [{ access }, { files, people }, known] = await Promise.all([call('readers', { data }), call('resources/progress', { data }), directory()]);
  const byID = new Map(access.filter(each => each.id).map(each => [each.id, { files: 0, claim: each.claim }]));
  for (const { requester: id, ...person } of people) {
    if (!claims.has(id)) claims.set(id, (await personOf(id, known)).claim);
    byID.set(id, { ...person, claim: claims.get(id) });
  }
  const everyone = [...byID].map(([id, person]) => ({ ...person, ...(known.contacts.some(contact => contact.id === id) ? { name: known.nameOf(id), claim: undefined } : { name: id }) }));
  return { files, people: everyone.sort((a, b) => b.files - a.files || Boolean(b.looked) - Boolean(a.looked) || a.name.localeCompare(b.name)) };
}

function howMuch(person, files) {
  if (person.files === 0) return person.looked ? 'Has looked' : 'Not opened yet';
  return person.files >= files ? 'Has it all' : `Has ${person.files.toLocaleString('en')} of ${files.toLocaleString('en')}`;
}

function details({ files, people }) {
  dialog({
    title: 'Who has got how much',
    body: rows(people, person => [
      avatar(person.claim?.name ?? person.name),
      h('div.grow', someone(person.name, person.claim), detail(howMuch(person, files), person.last && [' · ', time(person.last)])),
      h('progress', { max: files || 1, value: person.files, 'aria-hidden': 'true' }),
    ], {}, 'ul.holders'),
  });
}

/** A line of the people whom a folder is shared with, kept up to date. */
export function readersLine(data, signal) {
  const [shown, claims] = [4, new Map()];
  return region(signal, ['policy', 'edges', 'receipts', 'decision', 'resources'], () => load(data, claims), progress => progress.people.length > 0 && h('ul.readers', { 'aria-label': 'Who has got how much' },
    progress.people.slice(0, shown).map(person => h('li',
      h('span.ring', { '--part': person.files / (progress.files || 1) }, avatar(person.claim?.name ?? person.name)),
      h('div', person.claim?.name ? ['“', h('bdi', person.claim.name), '”'] : named(person.claim?.connection ?? person.name), detail(howMuch(person, progress.files))))),
    h('li', button(progress.people.length > shown ? `All ${count(progress.people.length, 'person', 'people')}` : 'Details', () => details(progress), { look: 'quiet' }))));
}

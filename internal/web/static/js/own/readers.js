// Who can see one of the owner's folders, and how much of it they have got.
import { button, dialog } from '../actions.js';
import { call } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { impact } from '../parts/impact.js';
import { avatar, detail, named, rows, someone, time } from '../widgets.js';
import { count } from '../words.js';

/** Shows who would see new files under these names, by the sharing that is there already. It returns nothing if nobody would. */
export async function readersPreview(names) {
  const all = (await Promise.all(names.map(data => call('readers', { data })))).filter(readers => readers.rules.length > 0);
  const [gains, complete] = [all.flatMap(readers => readers.access), all.every(readers => readers.complete)];
  if (gains.length === 0 && complete) return undefined;
  return [h('p.muted', 'That name is shared already, and so is whatever you put there.'), impact({ gains, losses: [], warnings: [], complete })];
}

/** Returns everyone who may get some of a folder or has done so, those who have most first. */
async function load(data) {
  const [{ access }, { files, people }, { contacts, nameOf }] = await Promise.all([call('readers', { data }), call('resources/progress', { data }), directory()]);
  const byID = new Map(access.filter(each => each.id).map(each => [each.id, { files: 0 }]));
  for (const person of people) byID.set(person.requester, person);
  const everyone = [...byID].map(([id, person]) => ({ ...person, name: contacts.some(contact => contact.id === id) ? nameOf(id) : id }));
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
  const shown = 4;
  return region(signal, ['policy', 'edges', 'receipts', 'decision', 'resources'], () => load(data), progress => progress.people.length > 0 && h('ul.readers', { 'aria-label': 'Who has got how much' },
    progress.people.slice(0, shown).map(person => h('li',
      h('span.ring', { '--part': person.files / (progress.files || 1) }, avatar(person.claim?.name ?? person.name)),
      h('div', person.claim?.name ? ['“', h('bdi', person.claim.name), '”'] : named(person.name), detail(howMuch(person, progress.files))))),
    h('li', button(progress.people.length > shown ? `All ${count(progress.people.length, 'person', 'people')}` : 'Details', () => details(progress), { look: 'quiet' }))));
}

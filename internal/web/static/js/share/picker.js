// Choosing whom to share with: circles such as friends, groups, and people.
import { h, newID, refill } from '../dom.js';
import { icon } from '../icons.js';
import { askForGroup } from '../parts/groups.js';
import { avatar, detail, href, matches, searchInput, tile } from '../widgets.js';
import { capital, circleName } from '../words.js';

const room = 10;

function candidates(draft) {
  const circle = (type, depth) => ({ label: capital(circleName(type, depth)), face: () => tile(depth > 1 ? 'network' : 'people', 'good'), audience: { type, depth } });
  const types = draft.outline.types.filter(type => type === 'friend' || draft.given.some(edge => edge.type === type));
  return [
    ...types.flatMap(type => (type === 'friend' ? [circle(type, 1), circle(type, 2)] : circle(type, 1))),
    ...[...draft.groups, ...draft.newGroups].map(({ name }) => ({ label: name, face: () => tile('group'), audience: { with: [name] } })),
    ...draft.people.contacts.map(({ name }) => ({ label: name, face: () => avatar(name), audience: { with: [name] } })),
  ];
}

/** Returns the picker. Its draw() brings it up to date with the draft. */
export function picker(draft, changed) {
  const id = newID();
  const offered = h('div.offered');
  const search = searchInput('Find a person or a group', draw);
  const found = () => candidates(draft).filter(each => matches(each.label, search) && !draft.has(each.audience));

  function add(audience) {
    const place = [...offered.children].indexOf(document.activeElement);
    draft.add(audience);
    search.value = '';
    changed();
    // The button has gone, so the keyboard goes on with the one in its place.
    if (place >= 0) [...offered.querySelectorAll('button')].slice(0, place + 1).at(-1)?.focus();
  }

  const makeGroup = () => askForGroup(draft.people.contacts, [...draft.groups, ...draft.newGroups], group => {
    draft.newGroups.push(group);
    add({ with: [group.name] });
  });

  // The second half of a double click would hit whoever has moved into that place.
  const offer = ({ label, face, audience }) => h('button.pick', { type: 'button', 'aria-label': `Add ${label}`, onclick: event => event.detail < 2 && add(audience) },
    face(), h('bdi', label), icon('plus'));

  function draw() {
    const all = found();
    refill(offered,
      all.slice(0, room).map(offer),
      draft.people.contacts.length > 1 && h('button.pick.new', { type: 'button', onclick: makeGroup }, tile('plus'), 'New group'),
      all.length > room && detail(`Type a name to find the other ${all.length - room}.`),
      all.length === 0 && search.value && detail('Nobody else has that name.'));
  }

  search.hidden = candidates(draft).length <= room;
  search.addEventListener('keydown', event => {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    if (search.value.trim() && found().length > 0) add(found()[0].audience);
  });
  draw();
  return Object.assign(h('div.stack.tight', { role: 'group', 'aria-labelledby': id }, h('h3', { id }, 'Add people'), search, offered,
    draft.people.contacts.length === 0 && detail('You have no contacts yet. ', h('a', { href: href('people') }, 'Invite someone'), ' first.')), { draw });
}

// Groups: one name for several people.
import { button, dialog, toast } from '../actions.js';
import { Failure } from '../api.js';
import { h } from '../dom.js';
import { card, choice, detail, field, matches, named, rows, searchInput, textInput, tile } from '../widgets.js';
import { few } from '../words.js';
import { nameKey } from './audience.js';
import { editRules } from './changes.js';

/** Returns a list of people to tick. Its chosen() returns their names. */
function memberList(contacts, members = []) {
  const boxes = [...new Set([...members, ...contacts.map(contact => contact.name)])].map(name => {
    const box = h('input', { type: 'checkbox', checked: members.includes(name) });
    return { name, box, row: choice(box, named(name)) };
  });
  const search = searchInput('Find a person', () => boxes.forEach(({ name, row }) => { row.hidden = !matches(name, search); }));
  return Object.assign(h('fieldset', h('legend', 'Who is in it'), h('div.stack.tight', boxes.length > 10 && search, h('div.members', boxes.map(each => each.row)))),
    { chosen: () => boxes.filter(each => each.box.checked).map(each => each.name) });
}

/** Asks for a new group's name and members, and calls made(group). It stores nothing itself. */
export function askForGroup(contacts, groups, made) {
  const name = textInput({ required: true, placeholder: 'Such as Cousins', autocapitalize: 'sentences' });
  const members = memberList(contacts);
  dialog({
    title: 'New group',
    body: [field('Its name', name, 'Only you see this.'), members],
    submit: 'Make the group',
    async run() {
      const group = { name: name.value.trim(), members: members.chosen() };
      const refuse = message => { throw new Failure({ kind: 'invalid', message }); };
      // Adding to a group that exists would give these people all that it has.
      if ([...groups, ...contacts].some(other => nameKey(other.name) === nameKey(group.name))) refuse('A person or a group has that name already. Choose another.');
      if (group.members.length === 0) refuse('Tick at least one person.');
      await made(group);
    },
  });
}

function editGroup({ name, members }, contacts, version) {
  const list = memberList(contacts, members);
  function edit() {
    const chosen = list.chosen();
    const [joining, leaving] = [chosen.filter(each => !members.includes(each)), members.filter(each => !chosen.includes(each))];
    const steps = [joining.length > 0 && { add_to_group: { name, members: joining } }, leaving.length > 0 && { remove_from_group: { name, members: leaving } }].filter(Boolean);
    return steps.length > 0 ? { steps, version } : '';
  }
  return editRules({
    title: ['The group ', named(name)], body: [list, detail('With nobody in it, the group is removed, and what you share with it ends.')],
    submit: 'Save', edit, done: () => toast('Saved.'),
  });
}

export function groupsCard(groups, contacts, version) {
  return groups.length > 0 && card('Groups', null, rows(groups, group => [
    tile('group'),
    h('div.grow', named(group.name), detail(h('bdi', few(group.members, 6)))),
    h('div.cluster', button('Edit', () => editGroup(group, contacts, version), { label: `Edit ${group.name}` })),
  ]));
}

// The name by which others know the owner.
import { busy, toast } from '../actions.js';
import { call } from '../api.js';
import { fill, h } from '../dom.js';
import { announce } from '../live.js';
import { failureNote, field, named, textInput } from '../widgets.js';

/** A new home is called "me", and gives others no name. */
export const isUnnamed = ({ name }) => name.toLowerCase() === 'me';

export function nameForm(identity) {
  const name = textInput({ required: true, value: isUnnamed(identity) ? '' : identity.name, autocapitalize: 'words', autocomplete: 'given-name' });
  const save = h('button.primary', 'Save name');
  const problem = h('div');
  function onsubmit(event) {
    event.preventDefault();
    fill(problem);
    busy(save, async () => {
      toast('You are ', named((await call('identity/name', { name: name.value.trim() })).name), '.');
      announce('contacts');
    }, error => fill(problem, failureNote(error)));
  }
  return h('form.stack.tight', { onsubmit }, h('div.fields.naming', field('Your name', name), save), problem);
}

// The obligations that an owner can put on a rule, as a form.
import { h } from '../dom.js';
import { choice, field, select } from '../widgets.js';
import { obligation } from '../words.js';
import { filePicker } from './names.js';

/** Returns the form. Its obligations() returns those that are chosen, and those at the start that no control has changed. */
export function termsForm(chosen = []) {
  const isOf = kind => text => text.split('(')[0] === kind;
  const current = kind => chosen.find(isOf(kind));
  const set = (kind, text) => { chosen = [...chosen.filter(other => !isOf(kind)(other)), text].filter(Boolean); };
  const box = kind => h('input', { type: 'checkbox', checked: Boolean(current(kind)), oninput: event => set(kind, event.target.checked && kind) });
  function oneOf(kind, options) {
    const now = current(kind) ?? '';
    if (!options.some(([text]) => text === now)) options.push([now, obligation(now).label]);
    return select(options, now, { oninput: event => set(kind, event.target.value) });
  }
  const notify = oneOf('notify', [['', 'No'], ['notify(inbox)', 'In my inbox'], ['notify(email)', 'By email too'], ['notify(webhook)', 'By webhook too']]);
  const retain = oneOf('retain', [['', 'For good'], ['retain(1d)', 'A day'], ['retain(7d)', 'A week'], ['retain(30d)', '30 days'], ['retain(365d)', 'A year']]);
  const element = h('fieldset.stack', { 'aria-label': 'Conditions' },
    h('div.stack.tight',
      choice(box('consent'), 'Ask me first', 'A request waits in your inbox for your yes or no.'),
      choice(box('no-reshare'), 'They may not pass it on')),
    h('div.fields', field('Tell me when they get it', notify), field('They may keep it', retain)),
    h('p.small.muted', 'Their own computer sees to passing on and keeping, so these two bind only honest people.'),
    filePicker('Terms to accept', current('agree')?.slice('agree('.length, -1), name => set('agree', name && `agree(${name})`)));
  return Object.assign(element, { obligations: () => chosen });
}

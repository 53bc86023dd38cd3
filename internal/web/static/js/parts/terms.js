// The obligations that an owner can put on a rule, as a form.
import { h } from '../dom.js';
import { choice, field, select } from '../widgets.js';

/** Returns the form. Its obligations() returns those that are chosen. */
export function termsForm(files) {
  const [consent, noReshare] = [h('input', { type: 'checkbox', value: 'consent' }), h('input', { type: 'checkbox', value: 'no-reshare' })];
  const notify = select([['', 'No'], ['notify(inbox)', 'In my inbox'], ['notify(opt-out)', 'Inbox, with opt-out'], ['notify(email)', 'By email too'], ['notify(webhook)', 'By webhook too']]);
  const retain = select([['', 'For good'], ['retain(1d)', 'A day'], ['retain(7d)', 'A week'], ['retain(30d)', '30 days'], ['retain(365d)', 'A year']]);
  const agree = select([['', 'None'], ...files.map(({ name }) => [`agree(${name})`, name])]);
  const element = h('fieldset.stack', { 'aria-label': 'Terms' },
    h('div.stack.tight',
      choice(consent, 'Ask me first', 'A request waits in your inbox for your yes or no.'),
      choice(noReshare, 'They may not pass it on')),
    h('div.fields', field('Tell me', notify), field('They may keep it', retain), field('Terms to accept', agree)),
    h('p.small.muted', 'Their node enforces passing on and keeping, so these two bind only honest people.'));
  const obligations = () => [consent, noReshare].filter(box => box.checked).concat(notify, retain, agree).map(control => control.value).filter(Boolean);
  return Object.assign(element, { obligations });
}

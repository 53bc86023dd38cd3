// The options of one share. A control writes only its own part, so what it cannot show stays as it is.
import { h } from '../dom.js';
import { purposeTree } from '../parts/purposes.js';
import { termsForm } from '../parts/terms.js';
import { trustInput } from '../parts/trust.js';
import { choice, field, select } from '../widgets.js';
import { lastDay, size } from '../words.js';

/** Returns a tick box with the controls that it reveals. write(on) is called after any change to them. */
function revealing(label, checked, controls, write) {
  const box = h('input', { type: 'checkbox', checked });
  const more = h('fieldset.revealed', controls);
  const show = () => { more.hidden = more.disabled = !box.checked; };
  const oninput = () => {
    show();
    write(box.checked);
  };
  show();
  return h('div', { oninput }, choice(box, label), more);
}

function adding(entry) {
  const now = entry.intake?.quota ?? 1e9;
  const quota = select([...new Set([1e8, 1e9, 5e9, 2e10, now])].sort((a, b) => a - b).map(bytes => [String(bytes), size(bytes)]), String(now));
  const review = h('input', { type: 'checkbox', checked: !entry.intake?.no_review });
  return revealing('They can add pictures', Boolean(entry.intake), [
    field('Up to', quota, 'For all that they add together, other files too.'),
    choice(review, 'I look at them first', 'They wait in your inbox until you keep them.'),
  ], on => { entry.intake = on ? { quota: Number(quota.value), no_review: !review.checked || undefined } : undefined; });
}

function ending(share) {
  const day = date => `${date.getFullYear()}-${String(date.getMonth() + 1).padStart(2, '0')}-${String(date.getDate()).padStart(2, '0')}`;
  let last = share.until ? day(lastDay(share.until)) : day(new Date(Date.now() + 7 * 24 * 60 * 60 * 1000));
  const date = h('input', { type: 'date', required: true, max: '9998-12-31', value: last });
  return revealing('It ends', Boolean(share.until), field('Last day', date), on => {
    // A date that is half typed must not mean that there is no end.
    if (date.validity.valid) last = date.value;
    const end = new Date(`${last}T00:00`);
    end.setDate(end.getDate() + 1);
    share.until = on ? end.toISOString() : undefined;
  });
}

function purposes({ tree }, entry) {
  const { rules: [rule], share } = entry;
  const now = share.not_for ? rule.purposes : share.purposes ?? [];
  const kind = select([['personal', 'Personal use'], ['', 'Any purpose'], ['some', 'Those that I tick']], ['personal', ''].includes(now.join()) ? now.join() : 'some');
  const boxes = purposeTree(tree, now);
  const some = h('fieldset', { 'aria-label': 'Purposes', hidden: kind.value !== 'some' }, boxes);
  function oninput() {
    some.hidden = kind.value !== 'some';
    share.purposes = some.hidden ? [kind.value].filter(Boolean) : boxes.chosen();
    share.not_for = undefined;
    entry.purposeless = !some.hidden && share.purposes.length === 0;
  }
  return h('div.stack.tight', { oninput }, field('What they may use it for', kind), some);
}

export function shareOptions(draft, entry) {
  const { share } = entry;
  const trust = share.type && trustInput('Only those who are trusted', share.trust, { least: true });
  const terms = termsForm(share.obligations);
  if (trust) trust.addEventListener('input', () => { share.trust = trust.trust(); });
  terms.addEventListener('input', () => { share.obligations = terms.obligations(); });
  return [
    (!draft.file || entry.intake) && adding(entry),
    ending(share),
    h('details.further-in', h('summary', share.type ? 'Trust, purposes and conditions' : 'Purposes and conditions'), h('div.stack', trust, purposes(draft, entry), terms)),
  ];
}

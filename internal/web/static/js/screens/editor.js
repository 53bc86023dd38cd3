// The policy as text, checked by the node while it is typed.
import { busy, button, toast } from '../actions.js';
import { Failure, call, query, toBase64 } from '../api.js';
import { fill, h } from '../dom.js';
import { onChange } from '../live.js';
import { preview } from '../parts/impact.js';
import { card, detail, note, screen } from '../widgets.js';

const example = `rules:
  - data: photos
    allow: {type: friend, depth: 2, trust: 0.7}
    obligations: [notify(inbox)]
  - {data: photos/private, deny: anyone}`;

const reference = [
  ['allow, deny', 'anyone, {peer: bob}, {of: me, type: friend, depth: 2, trust: 0.7}, {any: […]}, {all: […]}'],
  ['purposes', '[admin, purchase]'],
  ['obligations', '[consent, notify(inbox), agree(terms), retain(30d), no-reshare]'],
  ['beside rules', 'types, purposes, groups: {board: [carl, dana]}, data: {health: {prohibit: [marketing]}}'],
];

// Unsaved text survives a visit to another screen, together with the policy that it was edited from.
let draft;
addEventListener('beforeunload', event => draft && event.preventDefault());

export async function editorScreen({ line }, signal) {
  const stored = async () => (await query('policy')).source;
  let base = draft?.base ?? await stored();
  const numbers = h('pre', { 'aria-hidden': 'true' });
  const text = h('textarea', {
    'aria-label': 'Policy', wrap: 'off', spellcheck: 'false', autocapitalize: 'off', placeholder: example, value: draft?.text ?? base,
    oninput: update, onscroll: () => { numbers.scrollTop = text.scrollTop; },
  });
  const save = h('button.primary', { type: 'button', onclick: () => busy(save, store) }, 'Save policy');
  const discard = button('Discard changes', reset, { look: 'quiet' });
  const stale = h('div', { role: 'status' });
  const outcome = preview(signal, save, goTo);
  const edit = () => ({ set: toBase64(text.value), file: 'policy' });
  const changedElsewhere = 'The policy was changed elsewhere while you typed, and saving would undo that. Copy your text, discard your changes, and put them in again.';

  function update() {
    fill(numbers, `${text.value.split('\n').map((_, i) => i + 1).join('\n')}\n\n`);
    draft = text.value === base ? undefined : { base, text: text.value };
    discard.hidden = !draft;
    if (draft) outcome.update(edit());
    else outcome.review(edit());
  }

  function goTo(number) {
    const lines = text.value.split('\n');
    const start = lines.slice(0, number - 1).reduce((sum, each) => sum + each.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start + (lines[number - 1]?.length ?? 0));
    text.scrollTop = (number - 4) * parseFloat(getComputedStyle(text).lineHeight);
  }

  async function reset() {
    text.value = base = await stored();
    fill(stale);
    update();
  }

  async function store() {
    if (await stored() !== base) throw new Failure({ kind: 'changed', message: changedElsewhere });
    const sent = text.value;
    await call('policy/edit', { ...edit(), no_impact: true });
    base = sent;
    toast('The policy is saved.');
    fill(stale);
    update();
    text.focus();
  }

  async function compare() {
    const current = await stored();
    if (current === base || current === text.value) return;
    if (draft) fill(stale, note('warn', changedElsewhere));
    else await reset();
  }

  update();
  // If the node is gone, the frame says so.
  onChange(signal, ['policy'], () => compare().catch(() => {}));
  const element = screen({ title: 'The policy as text', back: { path: 'rules', label: 'Rules' }, actions: [discard, save] }, stale,
    h('div.columns',
      h('div.card.editor', numbers, text),
      h('div.stack',
        card('Check', null, h('div.pad', outcome)),
        h('details.card', h('summary', 'What can be written'),
          h('div.pad.stack.tight', reference.map(([keys, values]) => h('div', detail(keys), h('code', values))))))));
  element.addEventListener('shown', () => line && goTo(Number(line)));
  return element;
}

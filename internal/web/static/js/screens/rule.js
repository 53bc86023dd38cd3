// Building a rule as a sentence, while the node says whom it would affect.
import { busy, toast } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { fill, h } from '../dom.js';
import { onChange } from '../live.js';
import { editFor, widenable } from '../parts/draft.js';
import { preview } from '../parts/impact.js';
import { dataInput } from '../parts/names.js';
import { hierarchy, purposeTree } from '../parts/purposes.js';
import { ruleSentence } from '../parts/sentence.js';
import { termsForm } from '../parts/terms.js';
import { card, choice, detail, field, go, href, obligationChips, screen, select, textInput, trustSlider } from '../widgets.js';
import { peopleOfType } from '../words.js';

const step = (title, ...body) => h('section.step', h('h2', title), h('div.stack', body));
const radio = (name, checked) => h('input', { type: 'radio', name, checked });

/** Returns the form for whom a rule is about. Its condition() returns that in the outline's form. */
function audienceForm(types, contacts) {
  const people = contacts.map(contact => [contact.name, contact.name]);
  const kind = select([...types.map(type => [`type:${type}`, peopleOfType(type)]), ...(people.length > 0 ? [['peer', 'one person']] : []), ['anyone', 'anyone at all']]);
  const [peer, of] = [select(people), select([['me', 'Me'], ...people])];
  const depth = select([1, 2, 3, 4].map(steps => [String(steps), steps === 1 ? 'Direct only' : `${steps} steps`]));
  const trust = trustSlider(0);
  const forPeer = field('Person', peer);
  const forType = [field('Of', of), field('How far', depth), field('Trusted at least', trust)];
  function condition() {
    const [form, type] = kind.value.split(/:(.*)/);
    forPeer.hidden = form !== 'peer';
    for (const part of forType) part.hidden = form !== 'type';
    if (form === 'type') return { relationship: { of: of.value, type, depth: Number(depth.value), trust: trust.trust() } };
    return form === 'peer' ? { peer: peer.value } : { anyone: true };
  }
  return Object.assign(h('div.stack', h('div.fields', field('People', kind), forPeer, forType.slice(0, 2)), forType[2]), { condition });
}

export async function ruleScreen({ data = '' }, signal) {
  const [outline, people] = await Promise.all([query('policy/outline'), directory()]);
  const tree = hierarchy(outline.purposes);
  const name = textInput({ value: data, required: true, placeholder: 'A file or a folder' });
  const [allow, deny, beside, apart] = [radio('effect', true), radio('effect'), radio('joining', true), radio('joining')];
  const audience = audienceForm(outline.types, people.contacts);
  const purposes = purposeTree(tree);
  const terms = termsForm();
  const joining = h('fieldset', h('legend', 'This name already has a rule'),
    choice(beside, 'Let these people in as well', 'Nobody loses access. The terms that it has apply to them too.'),
    choice(apart, 'Add a separate condition', 'Where purposes overlap, people normally have to meet both rules.'));
  const purposeStep = step('For', h('fieldset', { 'aria-label': 'Purposes' }, purposes), detail('People state a purpose when they ask, and sign for it.'));
  const termsStep = step('Terms', terms);
  const words = h('p.sentence');
  const chips = h('div.cluster');
  const save = h('button.primary', 'Save rule');
  const outcome = preview(signal, save);
  let edit;

  function update() {
    const others = deny.checked ? [] : widenable(outline, name.value.trim());
    const widening = others.length > 0 && beside.checked;
    [joining.hidden, purposeStep.hidden, termsStep.hidden] = [others.length === 0, deny.checked, deny.checked || widening];
    const rule = {
      data: name.value.trim(), deny: deny.checked, ...audience.condition(),
      purposes: deny.checked || purposes.all() ? [] : purposes.chosen(),
      obligations: termsStep.hidden ? [] : terms.obligations(),
      widens: widening ? others.map(other => other.id) : [],
    };
    // To the node, no purposes means all of them.
    const purposeless = !deny.checked && purposes.chosen().length === 0;
    fill(words, purposeless ? 'This would be for no purpose.' : ruleSentence(rule, tree, people));
    fill(chips, obligationChips(rule.obligations));
    edit = editFor(rule, others.length > 0 && apart.checked);
    if (purposeless) outcome.wait('Tick at least one purpose.');
    else if (!rule.data) outcome.wait('Name a file or a folder, and you see here who would gain and who would lose access.');
    else outcome.update(edit);
  }

  function onsubmit(event) {
    event.preventDefault();
    busy(save, async () => {
      await call('policy/edit', { ...edit, no_impact: true });
      toast('The rule is saved.');
      go('rules');
    });
  }

  update();
  onChange(signal, ['edges', 'policy'], update);
  return screen({ title: 'New rule', back: { path: 'rules', label: 'Rules' } },
    h('form.columns', { oninput: update, onsubmit },
      h('div.card',
        step('What', field('Data', dataInput(name), 'A folder covers all that is in it, now and later.'),
          h('fieldset.cluster.wide', { 'aria-label': 'Effect' }, choice(allow, 'Let people get it'), choice(deny, 'Bar people from it')), joining),
        step('Who', audience), purposeStep, termsStep),
      h('div.preview', card('The rule', null,
        h('div.pad.stack.tight', words, chips),
        h('div.pad.ruled', outcome),
        h('div.pad.ruled.cluster', save, h('a.button.quiet', { href: href('rules') }, 'Cancel'))))));
}

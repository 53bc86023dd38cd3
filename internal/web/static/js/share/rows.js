// Whom a name is shared with, as the share dialog lists them.
import { button } from '../actions.js';
import { fill, h, refill } from '../dom.js';
import { icon } from '../icons.js';
import { audienceOf, hasEnded, isNarrowed, nameKey } from '../parts/audience.js';
import { servedInWords } from '../parts/purposes.js';
import { avatar, chip, choice, detail, href, named, tile } from '../widgets.js';
import { baseName, capital, during, few, list, obligation, trustInWords } from '../words.js';
import { shareOptions } from './options.js';

function title(draft, { rules: [rule], share }) {
  const names = few(audienceOf(share ? { share } : rule, draft.people.nameOf));
  return share?.with ? names : capital(names);
}

function face(draft, { rules: [rule], share }) {
  if (!share) return tile(rule.anyone ? 'globe' : 'rule', 'warn');
  if (!share.with) return tile(share.depth > 1 ? 'network' : 'people', 'good');
  return share.with.length > 1 || draft.group(share.with[0]) ? tile('group') : avatar(draft.people.nameOf(share.with[0]));
}

/** Says who is in a group or a circle. */
function members(draft, { with: names, type, depth, trust }) {
  if (names) return names.length === 1 && draft.group(names[0]) && few(draft.group(names[0]).members);
  const direct = draft.given.filter(edge => edge.type === type && edge.trust >= trust).map(edge => draft.people.nameOf(edge.subject));
  if (direct.length === 0) return 'Nobody yet. Under People, say how you know someone.';
  return few(direct.sort((a, b) => a.localeCompare(b))) + (depth > 1 ? ', and theirs' : '');
}

function summary(draft, { rules: [rule], share, reads, intake, purposeless }) {
  if (!share) return ['By a rule of its own. ', h('a', { href: href('rules') }, 'See it under Advanced')];
  const use = purposeless ? 'no purpose' : servedInWords(draft.tree, share.not_for ? rule.purposes : share.purposes ?? []);
  return [
    `Can ${list([reads && 'look', reads && 'download', intake && 'add'].filter(Boolean)) || 'do nothing'}, for ${use}`,
    draft.reach === 'both' && rule?.narrows && `only if also in the share with ${few(draft.narrowed.flatMap(other => audienceOf(other, draft.people.nameOf)))}`,
    during(share).trim(),
    share.trust > 0 && `${trustInWords(share.trust)} or more`,
    ...share.obligations.map(text => obligation(text).label),
    rule?.except && `${reads && intake ? 'cannot look at' : 'without'} ${few(rule.except.map(baseName))}`,
  ].filter(Boolean).join(' · ');
}

function entryRow(draft, entry, changed) {
  const name = title(draft, entry);
  const [words, tools, panel] = [h('div.grow'), h('div.tools'), h('div.options', { hidden: true })];
  const element = h('li', h('div.line', face(draft, entry), words, tools), panel);
  const edit = button('Edit', () => {
    if (!panel.firstChild) fill(panel, shareOptions(draft, entry));
    panel.hidden = !panel.hidden;
    draw();
    element.scrollIntoView({ block: 'nearest' });
  }, { look: 'quiet.fold', label: `Edit for ${name}` });
  edit.append(icon('down'));
  const act = work => () => {
    const heading = element.closest('section').querySelector('h3');
    work();
    changed();
    (element.isConnected ? tools.lastChild : heading).focus();
  };
  const remove = button(null, act(() => draft.remove(entry)), { look: 'quiet', iconName: 'cross', label: `Remove ${name}` });
  const keep = button('Undo', act(() => { entry.removed = false; }), { look: 'quiet', label: `Undo removing ${name}` });

  function draw() {
    const { rules: [rule], share, removed } = entry;
    const state = removed ? chip('Removed', 'bad') : !rule ? chip('New', 'good') : draft.isChanged(entry) ? chip('Changed', 'good') : hasEnded(rule) && chip('Ended', 'warn');
    const who = share && members(draft, share);
    panel.hidden ||= removed;
    edit.ariaExpanded = String(!panel.hidden);
    element.classList.toggle('removed', Boolean(removed));
    fill(words, h('p.title', named(name), state), !removed && [who && detail(h('bdi', who)), detail(summary(draft, entry))]);
    refill(tools, removed ? keep : [share && edit, remove]);
  }
  panel.addEventListener('input', draw);
  return Object.assign(element, { draw });
}

/** Returns the list of the shares on the name itself. Its draw() brings it up to date with the draft. */
export function shareList(draft, changed) {
  const drawn = new Map();
  const shown = h('ul.shares');
  const none = h('p.nobody', icon('lock'), draft.above.length > 0 ? 'Nobody has been added here.' : 'Only you, so far.');
  function draw() {
    for (const entry of draft.entries) if (!drawn.has(entry)) drawn.set(entry, shown.appendChild(entryRow(draft, entry, changed)));
    for (const [entry, row] of drawn) {
      if (draft.entries.includes(entry)) row.draw();
      else row.remove();
    }
    none.hidden = draft.entries.length > 0;
  }
  draw();
  return Object.assign(h('section.stack.tight', h('h3', { tabindex: -1 }, 'Shared with'), shown, none), { draw });
}

/** Says what holds where a rule without a mode, as the command line writes it, lies inside a share. */
function narrowingInWords({ narrowed, narrowing, tree }, whom) {
  const live = narrowing.filter(rule => !rule.nobody && !hasEnded(rule));
  return [
    narrowing.every(rule => rule.purposes.length > 0) ? `For ${servedInWords(tree, narrowing.flatMap(rule => rule.purposes))}, the ` : 'The ',
    'share with ', whom(narrowed),
    live.length > 0 ? [' and the share with ', whom(live), ' count here only for someone who is in both.'] : ' does not count here.',
    ' Other shares count as they are.',
  ];
}

/** Says what else bears on the name: the shares above and below it, and bars. It offers "as well" and "only". */
export function surroundings(draft, changed) {
  const { above, below, barred, closers, narrowed, narrowing, people } = draft;
  const whom = rules => h('bdi', few([...new Set(rules.flatMap(rule => audienceOf(rule, people.nameOf)))]));
  const where = rules => named(few([...new Map(rules.map(rule => [nameKey(rule.data), baseName(rule.data)])).values()]));
  const option = reach => h('input', {
    type: 'radio', name: 'reach', checked: draft.reach === reach,
    oninput() {
      draft.reach = reach;
      changed();
    },
    disabled: reach === 'also' && draft.savedReach !== 'also' && [...closers, ...narrowing].some(rule => !rule.nobody && !rule.share),
  });
  const outer = above.length > 0 ? above : narrowed;
  return [
    outer.length > 0 && h('fieldset.reach',
      h('legend', 'It is inside ', where(outer), ', which you share with ', whom(outer)),
      draft.savedReach === 'both' && choice(option('both'), 'Both', narrowingInWords(draft, whom)),
      choice(option('also'), 'As well', ['The people added here get it, as well as ', isNarrowed(draft.rulesAbove, draft.data) && 'at most ', whom(outer), '.']),
      choice(option('only'), 'Only', ['Only the people added here get it, whoever has ', where(outer), '.'])),
    below.length > 0 && h('p.aside', icon('folder'), h('span', 'Inside it, there is separate sharing for ', where(below), '.')),
    barred.length > 0 && h('p.aside', icon('bar'), h('span', 'Barred, whatever you share: ', h('bdi', few(barred)), '. ', h('a', { href: href('people') }, 'Change that under People'))),
  ];
}

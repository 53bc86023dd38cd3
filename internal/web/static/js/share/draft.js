// What the share dialog holds until it is saved, and the steps that would make it so.
import { actionsOf, covers, hasEnded, nameKey, reaching } from '../parts/audience.js';

// These two are about a copy, and someone who adds gets none.
const bindsSenders = obligation => !/^(retain\(|no-reshare$)/.test(obligation);

/** Returns the shares that an entry stands for, by action. */
function sharesOf({ share, reads, intake }) {
  const obligations = reads ? share.obligations.filter(bindsSenders) : share.obligations;
  return { read: reads && share, add: intake && { ...share, obligations, action: 'add', ...intake } };
}

function same(a, b) {
  const print = share => share && JSON.stringify({ ...share, until: share.until && new Date(share.until) }, Object.keys({ ...a, ...b }).sort());
  return print(a) === print(b);
}

export class Draft {
  /** Groups that are made together with the shares. */
  newGroups = [];

  /** `known` is what was loaded: outline, tree, people, groups, the edges given, and whether data is a file. */
  constructor(data, known) {
    Object.assign(this, known, { data });
    const { rules } = this.outline;
    const here = rule => nameKey(rule.data) === nameKey(data);
    const allowing = rules.filter(rule => !rule.deny);
    this.entries = this.#entriesOf(allowing.filter(rule => here(rule) && !rule.nobody));
    this.closers = allowing.filter(rule => here(rule) && rule.mode === 'only');
    this.narrowing = allowing.filter(rule => here(rule) && rule.narrows);
    this.narrowed = allowing.filter(rule => this.narrowing.some(other => other.narrows.includes(rule.id)));
    // How the shares here go with those above: 'also', 'only' or 'both'.
    this.reach = this.savedReach = this.closers.some(rule => actionsOf(rule).includes('read')) ? 'only' : this.narrowing.length > 0 ? 'both' : 'also';
    this.rulesAbove = rules.filter(rule => !here(rule));
    this.above = reaching(this.rulesAbove, data).filter(rule => !hasEnded(rule));
    this.below = allowing.filter(rule => !here(rule) && covers(data, rule.data) && !hasEnded(rule));
    this.bars = rules.filter(rule => rule.deny && covers(rule.data, data) && !hasEnded(rule));
  }

  /**
   * An entry is one row of the dialog: a `share`, whether it `reads`, the `intake` on which they may add, and the
   * `rules` that it came from. Rules for looking and for adding that say the same are one. A rule that no share
   * can say has an entry without a share.
   */
  #entriesOf(rules) {
    const entries = [];
    for (const rule of rules.toSorted((a, b) => Boolean(a.actions) - Boolean(b.actions))) {
      const whole = this.#shareOf(rule);
      const { action, quota, no_review: noReview, ...share } = whole ?? {};
      const intake = action === 'add' ? { quota, no_review: noReview } : undefined;
      const twin = intake && entries.find(entry => entry.reads && !entry.intake && same(sharesOf({ ...entry, intake }).add, whole));
      if (twin) Object.assign(twin, { intake, rules: [...twin.rules, rule] });
      else entries.push(whole && (intake || !action) ? { rules: [rule], share, reads: !action, intake } : { rules: [rule] });
    }
    return entries;
  }

  // A rule that widens others has their obligations too.
  #shareOf(rule) {
    const widened = this.outline.rules.filter(other => rule.widens.includes(other.id));
    return rule.share && { ...rule.share, obligations: [...new Set([rule, ...widened].flatMap(each => each.obligations))] };
  }

  /** Adds a share for {with} or {type, depth}. */
  add(audience) {
    this.entries.push({ rules: [], reads: true, share: { data: this.data, trust: 0, purposes: ['personal'], obligations: [], ...audience } });
  }

  has(audience) {
    const key = share => (share.with ? share.with.map(name => nameKey(this.people.nameOf(name))).join('\n') : `\n${share.type} ${share.depth}`);
    return this.entries.some(({ share, reads }) => reads && key(share) === key(audience));
  }

  remove(entry) {
    if (entry.rules.length > 0) entry.removed = true;
    else this.entries = this.entries.filter(other => other !== entry);
  }

  /** Returns what is to change for an entry, each as the rule that there is, if any, and the share that is wanted, if any. */
  #changes(entry, opened = []) {
    if (entry.removed) return entry.rules.map(rule => ({ rule }));
    if (!entry.share) return [];
    return Object.entries(sharesOf(entry))
      .map(([action, wanted]) => ({ rule: entry.rules.find(rule => actionsOf(rule).includes(action)), wanted: wanted || undefined }))
      .filter(({ rule, wanted }) => opened.includes(rule) || !same(rule && this.#shareOf(rule), wanted));
  }

  isChanged(entry) {
    return this.#changes(entry).length > 0;
  }

  group(name) {
    return [...this.groups, ...this.newGroups].find(group => nameKey(group.name) === nameKey(name));
  }

  /** Returns the keys of the people who are to be taken off the list of those who may look. */
  dropped() {
    const names = this.entries.filter(entry => entry.removed && entry.reads).flatMap(entry => entry.share.with ?? []);
    return new Set(names.map(name => nameKey(this.people.nameOf(name))));
  }

  /** Returns the steps. Those that name a rule come first, since a new rule may take the id of one that has gone. */
  steps() {
    const { data } = this;
    const opened = this.reach === 'also' && this.savedReach !== 'also' ? [...this.closers, ...this.narrowing] : [];
    const joined = rule => rule.widens.length > 0 || this.outline.rules.some(other => other.widens.includes(rule.id));
    const share = (wanted, more) => ({ share: { ...wanted, ...more, declare: wanted.purposes?.includes('personal') && !this.tree.below.has('personal') } });
    const { gone = [], kept = [], added = [] } = Object.groupBy(this.entries.flatMap(entry => this.#changes(entry, opened)),
      ({ rule, wanted }) => (!wanted ? 'gone' : rule ? 'kept' : 'added'));
    return [
      ...opened.filter(rule => rule.nobody).map(rule => ({ remove: rule.id })),
      // Unsharing leaves an `only` rule in place, so that the shares above stay out.
      ...gone.map(({ rule }) => (opened.includes(rule) ? { remove: rule.id } : { unshare: { data, id: rule.id } })),
      ...kept.map(({ rule, wanted }) => share(wanted, { id: rule.id, mode: joined(rule) || opened.includes(rule) ? 'also' : undefined })),
      // A share with `only` would end the others on this name, and they are to stay.
      ...(this.reach === 'only' && this.savedReach !== 'only' ? [{ add: JSON.stringify({ data, actions: ['read', 'add'], allow: 'nobody', only: true }) }] : []),
      ...this.newGroups.filter(group => added.some(({ wanted }) => wanted.with?.includes(group.name))).map(group => ({ add_to_group: group })),
      ...added.map(({ wanted }) => share(wanted, { mode: 'also' })),
    ];
  }

  /** Returns the change to the rules, or a sentence that says why there is none. */
  edit() {
    // To the node, no purposes means all of them.
    if (this.entries.some(entry => entry.purposeless && !entry.removed)) return 'Tick at least one purpose.';
    const steps = this.steps();
    return steps.length > 0 ? { steps, version: this.outline.version } : '';
  }
}

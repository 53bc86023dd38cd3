// The hierarchy of purposes: a tree to tick, and a choice of them in words.
import { fill, h } from '../dom.js';
import { choice } from '../widgets.js';
import { count, list, purposesInWords } from '../words.js';

/** Indexes an outline's purposes, which come each before those below it. */
export function hierarchy(purposes) {
  const children = new Map(purposes.map(purpose => [purpose.name, purpose.children]));
  const below = new Map();
  for (const [name, direct] of [...children].reverse()) below.set(name, new Set([name, ...direct.flatMap(child => [...below.get(child)])]));
  const all = [...children.keys()];
  const topmost = names => {
    const covered = new Set(names.flatMap(name => children.get(name)));
    return names.filter(name => !covered.has(name));
  };
  return { all, children, below, topmost, roots: topmost(all) };
}

/** Says which purposes an allow rule serves, by those it leaves out if that is shorter. */
export function servedInWords(tree, purposes) {
  const served = new Set(purposes.flatMap(name => [...tree.below.get(name) ?? []]));
  if (purposes.length === 0 || served.size === tree.all.length) return 'any purpose';
  const untouched = name => ![...tree.below.get(name)].some(other => served.has(other));
  const left = tree.topmost(tree.all.filter(untouched));
  const exact = tree.all.every(name => served.has(name) || [...tree.below.get(name)].some(untouched));
  return exact && left.length < purposes.length ? `any purpose but ${list(left, 'disjunction')}` : purposesInWords(purposes, 'disjunction');
}

/**
 * Makes a tree of tick boxes. A tick takes in all below it, and a purpose counts only while
 * all below it do. Its chosen() is the topmost ticked purposes, and all() whether none is left out.
 */
export function purposeTree(tree, start = []) {
  const ticked = new Set(start.length > 0 ? start.flatMap(name => [...tree.below.get(name) ?? []]) : tree.all);
  const boxes = [];
  const show = () => {
    for (const [name, box] of boxes) {
      box.checked = ticked.has(name);
      box.indeterminate = !box.checked && [...tree.below.get(name)].some(other => ticked.has(other));
    }
  };
  const toggle = (name, on) => {
    for (const other of tree.below.get(name)) ticked[on ? 'add' : 'delete'](other);
    // A tick never spreads upward: a purpose can mean more than the sum of those below it.
    for (const other of tree.all) {
      if (!on && [...tree.below.get(other)].some(lower => !ticked.has(lower))) ticked.delete(other);
    }
    show();
  };
  const branch = (names, depth) => h('ul', names.map(name => {
    const box = h('input', { type: 'checkbox', oninput: () => toggle(name, box.checked) });
    boxes.push([name, box]);
    const children = tree.children.get(name);
    const rest = h('div');
    const open = () => fill(rest, branch(children, depth + 1));
    const unfold = () => {
      open();
      show();
      rest.querySelector('input').focus();
    };
    // A public vocabulary has hundreds, so its lower levels wait to be asked for.
    if (children.length > 0 && (depth === 0 || tree.all.length <= 20)) open();
    else if (children.length > 0) fill(rest, h('ul', h('li', h('button.quiet', { type: 'button', onclick: unfold }, `Show ${count(children.length, 'purpose')} under ${name}`))));
    return h('li', choice(box, name), rest);
  }));
  const element = branch(tree.roots, 0);
  element.classList.add('tree');
  show();
  return Object.assign(element, { chosen: () => tree.topmost(tree.all.filter(name => ticked.has(name))), all: () => ticked.size === tree.all.length });
}

// The files and folders that are selected, and the bar that acts on them.
import { button } from '../actions.js';
import { Failure } from '../api.js';
import { h, refill } from '../dom.js';
import { count } from '../words.js';

const most = 5000;

/** actions(entries) returns the buttons for a selection. onChange is called after each change. */
export function selection({ listing, actions, onChange }) {
  const chosen = new Map();
  const tally = h('strong.grow', { role: 'status' });
  const buttons = h('div.cluster.acts');
  const bar = h('div.selection', { hidden: true, role: 'group', 'aria-label': 'Selection' },
    button(null, () => end(), { look: 'quiet', iconName: 'cross', label: 'Stop selecting' }), tally, button('Select all', () => addAll(), { look: 'quiet' }), buttons);
  // Where a range starts.
  let anchor;

  function show(active = true) {
    bar.hidden = !active;
    tally.textContent = chosen.size > 0 ? `${chosen.size.toLocaleString('en')} selected` : 'Pick some';
    refill(buttons, chosen.size > 0 && actions([...chosen.values()]));
    onChange();
  }

  function end() {
    chosen.clear();
    anchor = undefined;
    show(false);
  }

  async function addRange(from, to) {
    if (to - from >= most) throw new Failure({ kind: 'invalid', message: `You can select ${count(most, 'file')} at a time. Search to narrow them down, or use the whole folder.` });
    for (const entry of await listing().range(from, to)) chosen.set(entry.name, entry);
    show();
  }

  const addAll = () => addRange(0, listing().total - 1);

  /** Selects an entry or lets it go. With `extend`, selects all from the last one to this. */
  async function toggle(index, extend) {
    if (extend && anchor !== undefined) return addRange(Math.min(anchor, index), Math.max(anchor, index));
    const entry = listing().at(anchor = index);
    if (!chosen.delete(entry.name)) chosen.set(entry.name, entry);
    return show();
  }

  return { bar, begin: () => show(), end, toggle, addAll, has: entry => chosen.has(entry.name), active: () => !bar.hidden };
}

// Choosing a folder, by mouse or by keyboard: one of this computer's, or one among the owner's files.
import { call } from '../api.js';
import { fileName, wrapping } from '../browser/names.js';
import { fill, h } from '../dom.js';
import { icon } from '../icons.js';
import { detail, failureNote } from '../widgets.js';

/**
 * Returns the chooser. list(path) returns {path, label, parent, folders: [{name, path}], more}, where
 * `parent` is undefined at the top. Its chosen() is the folder that is open, and onChange is told of each.
 */
export async function chooser(list, start, onChange) {
  const [where, problem] = [h('p.grow', { role: 'status' }), h('div')];
  const folders = h('ul', { 'aria-label': 'Folders', onkeydown });
  const up = h('button.quiet', { type: 'button', 'aria-label': 'Up one folder', title: 'Up one folder', onclick: goUp }, icon('left'));
  let current, latest;

  function show(listed) {
    const focused = folders.contains(document.activeElement);
    current = listed;
    up.ariaDisabled = listed.parent === undefined ? 'true' : null;
    fill(problem);
    fill(where, h('strong', wrapping(listed.label)));
    fill(folders, listed.folders.map(({ name, path }, i) => h('li',
      h('button.quiet', { type: 'button', tabindex: i === 0 ? 0 : -1, onclick: () => open(path) }, icon('folder'), fileName(name), icon('right')))),
    listed.folders.length === 0 && h('li', detail('No folders in here.')), listed.more && h('li', detail('There are more folders than can be shown.')));
    if (focused) (folders.querySelector('button') ?? up).focus();
    onChange?.(listed.path);
  }

  async function open(path) {
    const asked = latest = list(path);
    try {
      const listed = await asked;
      if (asked === latest) show(listed);
    } catch (error) {
      fill(problem, failureNote(error));
    }
  }

  function goUp() {
    if (current.parent !== undefined) open(current.parent);
  }

  function onkeydown(event) {
    const buttons = [...folders.querySelectorAll('button')];
    const at = buttons.indexOf(event.target);
    const byLetter = () => [...buttons.slice(at + 1), ...buttons].find(each => each.textContent.toLowerCase().startsWith(event.key.toLowerCase()));
    const next = /^\S$/.test(event.key) ? byLetter() : { ArrowDown: buttons[at + 1], ArrowUp: buttons[at - 1], Home: buttons[0], End: buttons.at(-1) }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (next) next.focus();
    else if (event.key === 'ArrowRight') event.target.click();
    else if (event.key === 'ArrowLeft' || event.key === 'Backspace') goUp();
    else return;
    event.preventDefault();
  }

  show(await list(start));
  return Object.assign(h('div.stack.tight', h('div.chooser', h('div.cluster', up, where), folders), problem), { chosen: () => current.path });
}

/** A chooser for a folder of the computer that tacnode runs on. It starts in the user's own. */
export const computerChooser = onChange => chooser(async dir => {
  const listed = await call('dirs', { dir });
  return { path: listed.dir, label: listed.dir, parent: listed.parent, more: listed.more, folders: listed.dirs.map(each => ({ name: each.name, path: each.dir })) };
}, undefined, onChange);

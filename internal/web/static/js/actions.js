// Buttons that wait for the node, dialogs, and toasts.
import { fill, h, newID } from './dom.js';
import { icon } from './icons.js';
import { failureNote } from './widgets.js';

export const toasts = h('div.toasts', { role: 'status' });

export function toast(...text) {
  const element = h('p.toast', text);
  fill(toasts, element);
  setTimeout(() => element.remove(), 6000);
}

/** Runs work, and ignores the button until it is done. Really disabling the button would take the focus away. */
export async function busy(button, work, fail = showFailure) {
  if (button.ariaDisabled) return;
  button.ariaDisabled = 'true';
  try {
    await work();
  } catch (error) {
    if (error.kind === undefined && error.name !== 'AbortError') reportError(error);
    if (error.name !== 'AbortError') fail(error);
  } finally {
    button.ariaDisabled = null;
  }
}

export function showFailure(error) {
  dialog({ title: 'That did not work', body: failureNote(error) });
}

/** Makes a button. In a list, `label` tells a screen reader which row it acts on. */
export function button(text, work, { look = '', label, iconName } = {}) {
  const element = h(`button.${look}`, { type: 'button', 'aria-label': label, title: text ? undefined : label, onclick: () => busy(element, work) },
    iconName && icon(iconName), text);
  return element;
}

/**
 * Opens a modal dialog. With `submit`, it is a form, and closes when run succeeds;
 * a failure is shown in it. `aside` stands beside its buttons. Its `closed` signal ends when it closes.
 */
export function dialog({ title, body, submit, run, danger, look = '', aside }) {
  const id = newID();
  const life = new AbortController();
  const problem = h('div');
  const confirm = submit && h(`button.primary.${danger ? 'danger' : ''}`, submit);
  const onsubmit = event => {
    event.preventDefault();
    fill(problem);
    busy(confirm, async () => {
      await run(life.signal);
      element.close();
    }, error => fill(problem, failureNote(error)));
  };
  const onclose = () => {
    life.abort();
    element.remove();
  };
  const element = h(`dialog.${look}`, { 'aria-labelledby': id, onclose },
    h('form', { onsubmit, oninput: () => fill(problem) }, h('h2', { id }, title), h('div.stack.content', body),
      h('div.foot', problem, h('footer.cluster', aside && h('div.grow', aside),
        h('button', { type: 'button', onclick: () => element.close() }, submit ? 'Cancel' : 'Close'), confirm))));
  addEventListener('hashchange', () => element.close(), { signal: life.signal });
  document.body.append(element);
  element.showModal();
  return Object.assign(element, { closed: life.signal });
}

/** Shows text that is meant to be passed on, with a button that copies it. */
export function copyable(label, text) {
  const box = h('textarea', { readonly: true, rows: Math.min(Math.ceil(text.length / 50), 4), 'aria-label': label, value: text, onfocus: () => box.select() });
  const outcome = h('span.small.muted', { role: 'status' });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(text);
      fill(outcome, 'Copied.');
    } catch {
      box.focus();
      fill(outcome, 'It is selected: copy it with your keyboard.');
    }
  };
  return Object.assign(h('div.stack.tight', box, h('div.cluster', button('Copy', copy, { label: `Copy ${label.toLowerCase()}` }), outcome)), { copy });
}

// Keeping what is on the screen in step with the node.
import { events } from './api.js';
import { h, refill } from './dom.js';
import { failureNote } from './widgets.js';

const changes = new EventTarget();

/** Tells the screens of a change, as an event of that kind would. */
export const announce = kind => changes.dispatchEvent(new Event(kind));
const pause = milliseconds => new Promise(resolve => setTimeout(resolve, milliseconds));

/** Follows the node's events, reconnecting as needed, and tells onConnection whether the node answers. */
export async function watch(onConnection) {
  for (;; await pause(2000)) {
    // A browser has few connections to a host, and many tabs would hold them all.
    if (document.hidden) await new Promise(resolve => document.addEventListener('visibilitychange', resolve, { once: true }));
    const stop = new AbortController();
    document.addEventListener('visibilitychange', () => stop.abort(), { signal: stop.signal });
    let failure;
    try {
      for await (const kind of events(stop.signal)) {
        if (kind === 'open') onConnection(true);
        announce(kind === 'open' ? 'missed' : kind);
      }
    } catch (error) {
      failure = error;
    }
    if (!stop.signal.aborted) onConnection(false, failure);
    if (failure?.kind === 'logged-out') announce('logged-out');
    stop.abort();
  }
}

/** Calls listener after each event of those kinds, and whenever events may have been missed, until signal ends. */
export function onChange(signal, kinds, listener) {
  for (const kind of [...kinds, 'missed']) changes.addEventListener(kind, listener, { signal });
}

/**
 * Calls show with what load returns: now, and again when an event of those kinds
 * has changed it. It returns a function that asks for a reload.
 */
export function follow(signal, kinds, load, show, fail) {
  let shown, running, again;
  async function reload() {
    again = true;
    if (running) return;
    // The pause lets a flood of events cost a few loads a second.
    for (running = true; again && !signal.aborted; await pause(200)) {
      again = false;
      try {
        const data = await load();
        const print = JSON.stringify(data);
        if (print !== shown && !signal.aborted) show(data);
        shown = print;
      } catch (error) {
        if (error.kind === undefined) reportError(error);
        // The frame says so when the node is gone; what was shown is still of use.
        if (shown === undefined || error.kind !== 'no-daemon') {
          shown = undefined;
          fail?.(error);
        }
      }
    }
    running = false;
  }
  onChange(signal, kinds, reload);
  // What failed while the node was stopped must not go on saying so.
  changes.addEventListener('logged-out', () => shown === undefined && reload(), { signal, once: true });
  reload();
  return reload;
}

/** Returns an element that holds render(data), kept up to date as by follow. */
export function region(signal, kinds, load, render) {
  const element = h('div.stack');
  element.reload = follow(signal, kinds, load, data => refill(element, render(data)), error => refill(element, failureNote(error)));
  return element;
}

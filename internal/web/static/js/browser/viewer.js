// The viewer: one file at a time, over the whole window.
import { button, showFailure } from '../actions.js';
import { fill, h, newID } from '../dom.js';
import { icon } from '../icons.js';
import { time } from '../widgets.js';
import { baseName, size } from '../words.js';
import { content } from './content.js';
import { fileName } from './names.js';
import { saveEntries } from './saving.js';
import { previewURL } from './source.js';
import { swipeable } from './swipe.js';

/** Opens the viewer at one of a listing's files. onClose gets the index of the last one that was shown. */
export function openViewer(source, listing, index, signal, onClose) {
  const id = newID();
  const life = new AbortController();
  const [title, about, stage] = [h('h2', { id }), h('p.small'), h('div.stage')];
  const arrow = (by, label, name) => h(`button.arrow.${name}`, { type: 'button', 'aria-label': label, title: label, onclick: () => step(by) }, icon(name));
  const [before, next] = [arrow(-1, 'Previous', 'left'), arrow(1, 'Next', 'right')];
  // Folders come first, and are not counted.
  const folders = Math.max(listing.first.findIndex(entry => entry.kind !== 'folder'), 0);
  let showing, leaving;

  async function fileAt(place) {
    const [entry] = place < 0 ? [] : await listing.range(place, place);
    return entry?.kind === 'folder' ? undefined : entry;
  }

  function show() {
    const entry = listing.at(index);
    showing?.abort();
    showing = new AbortController();
    const lost = stage.contains(document.activeElement);
    fill(title, fileName(baseName(entry.name)));
    fill(about, `${(index - folders + 1).toLocaleString('en')} of ${(listing.total - folders).toLocaleString('en')} · ${size(entry.size)}`,
      entry.modified && h('span.when', ' · ', time(entry.modified)));
    fill(stage, content(source, entry, showing.signal));
    before.ariaDisabled = index === folders ? 'true' : null;
    next.ariaDisabled = index === listing.total - 1 ? 'true' : null;
    if (lost) element.focus();
    // The next picture is most likely wanted next. If it cannot be had, stepping there says so.
    fileAt(index + 1).then(coming => coming?.preview && h('img', { src: previewURL(source, coming, 'screen') }), () => {});
  }

  async function step(by) {
    const from = index;
    if (!await fileAt(from + by).catch(showFailure) || from !== index || !element.open) return;
    index += by;
    show();
  }

  function onkeydown(event) {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!by || event.altKey || event.metaKey || event.target.matches('video, audio')) return;
    event.preventDefault();
    step(by);
  }

  // The viewer is a step in the history, so that Back closes it and does not leave the folder.
  function leave(event) {
    event?.preventDefault();
    if (!leaving) history.back();
    leaving = true;
  }

  function onclose() {
    if (!signal.aborted) leave();
    life.abort();
    showing.abort();
    element.remove();
    if (!signal.aborted) onClose(index);
  }

  const element = h('dialog.viewer', { 'aria-labelledby': id, tabindex: -1, onkeydown, oncancel: leave, onclose },
    h('header',
      button(null, leave, { iconName: 'cross', label: 'Close' }),
      h('div.grow', { 'aria-live': 'polite' }, title, about),
      button(h('span', 'Download'), () => saveEntries(source, '', [listing.at(index)]), { iconName: 'get' })),
    stage, before, next);
  swipeable(stage, step);
  history.pushState(null, '');
  addEventListener('popstate', () => {
    leaving = true;
    element.close();
  }, { signal: life.signal });
  signal.addEventListener('abort', () => element.close(), { signal: life.signal });
  // Once it is zoomed, a finger moves the picture instead of turning to the next.
  visualViewport.addEventListener('resize', () => stage.classList.toggle('zoomed', visualViewport.scale > 1.01), { signal: life.signal });
  show();
  document.body.append(element);
  element.showModal();
  element.focus();
}

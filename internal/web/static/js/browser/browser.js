// The browser for one folder, the owner's own or a friend's.
import { button, showFailure } from '../actions.js';
import { fill, h } from '../dom.js';
import { empty, failureNote } from '../widgets.js';
import { count } from '../words.js';
import { cell, layouts, waitingCell } from './cell.js';
import { openListing } from './listing.js';
import { parentOf } from './names.js';
import { saveEntries, saveFolder } from './saving.js';
import { selection } from './selection.js';
import { toolbar } from './toolbar.js';
import { openViewer } from './viewer.js';
import { virtualList } from './virtual.js';

/**
 * Returns the browser once its first page has come. `place` has:
 *   source, folder
 *   folderLink(name): the address of another folder
 *   nothing(): what an empty folder shows
 *   onListing(listing): told what the whole folder holds
 *   actions(entries, done), optional: more buttons for a selection, which done() ends
 *   extras(entry), optional: a `line` and an `action` for a cell
 * The browser's reload() fetches the content again, and redraw() makes its cells again.
 */
export async function browser(place, signal) {
  const { source, folder } = place;
  const cells = virtualList('Files', signal);
  const tools = toolbar({ onQuery: reload, onLayout: show, onSelect: beginSelecting });
  const picked = selection({ listing: () => listing, actions, onChange: showSelecting });
  const [found, nothing, problem] = [h('p.found', { role: 'status' }), h('div'), h('div')];
  const element = h('div.browser', tools, picked.bar, problem, found, cells, nothing);
  let listing, reloading, again, fetching, failedAt;
  let edition = 0;

  function actions(entries) {
    const whole = entries.length > 1 && entries.length === listing.total && !listing.query.search && entries.every(({ name }) => parentOf(name).length === folder.length);
    const save = () => (whole ? saveFolder(source, folder) : saveEntries(source, folder, entries));
    return [button('Download', save, { iconName: 'get' }), place.actions?.(entries, picked.end)];
  }

  function beginSelecting() {
    picked.begin();
    picked.bar.querySelector('button').focus({ preventScroll: true });
  }

  function showSelecting() {
    const leaving = !picked.active() && picked.bar.contains(document.activeElement);
    element.classList.toggle('selecting', picked.active());
    if (leaving) tools.lastChild.focus({ preventScroll: true });
    cells.draw();
  }

  function fail(error) {
    if (signal.aborted) return;
    if (error.kind === undefined) reportError(error);
    const shown = failureNote(error);
    shown.append(button('Try again', reload, { look: 'inline' }));
    fill(problem, shown);
  }

  // One request at a time, so that dragging the scroll bar asks only for where it comes to rest.
  async function near(from, to) {
    if (fetching || from > to || from === failedAt || (listing.has(from) && listing.has(to))) return;
    fetching = true;
    await listing.range(from, to).catch(error => {
      failedAt = from;
      fail(error);
    });
    fetching = false;
    cells.draw();
  }

  function placed(item, index) {
    const box = item.querySelector('input');
    if (box) box.checked = picked.has(listing.at(index));
  }

  function show() {
    const { total, first, query: { search } } = listing;
    const mostlyPictures = first.filter(entry => entry.preview && entry.kind !== 'folder').length > first.length / 2;
    const layout = tools.asList() ? 'list' : mostlyPictures ? 'photos' : 'cards';
    cells.dataset.layout = layout;
    tools.hidden = total === 0 && !search;
    fill(found, search && total > 0 && count(total, 'match', 'matches'));
    fill(nothing, total === 0 && (search ? empty('search', 'Nothing by that name', 'Try fewer letters. Folders inside this one are searched too.') : place.nothing()));
    cells.show({
      total, near, placed, measure: layouts[layout],
      keyOf: index => (listing.at(index) ? `${edition} ${source.look.id} ${JSON.stringify(listing.at(index))}` : index),
      make: index => (listing.at(index) ? cell(listing.at(index), place) : waitingCell()),
    });
  }

  async function load() {
    const next = await openListing(source, { folder, ...tools.query() }, reload);
    const same = JSON.stringify(next.query) === JSON.stringify(listing?.query);
    // What is on the screen stays there until its successor has come.
    if (same && cells.lastChild) await next.range(Math.max(cells.lastChild.index - cells.children.length, 0), cells.lastChild.index);
    if (listing && !same) scrollBy(0, Math.min(element.getBoundingClientRect().top, 0));
    [listing, failedAt] = [next, undefined];
    fill(problem);
    if (!next.query.search) place.onListing(next);
    show();
  }

  // Keys that are typed while an answer is awaited cost one more request, not one each.
  async function reload() {
    again = true;
    if (reloading) return;
    for (reloading = true; again && !signal.aborted;) {
      again = false;
      await load().catch(fail);
    }
    reloading = false;
  }

  cells.addEventListener('click', event => {
    const index = event.target.closest('li')?.index;
    const opens = event.target.closest('.open');
    if (event.target.matches('input') || (opens && (picked.active() || event.shiftKey))) {
      if (opens) event.preventDefault();
      picked.toggle(index, event.shiftKey).catch(showFailure);
    } else if (opens?.matches('button')) {
      const viewed = listing;
      openViewer(source, viewed, index, signal, last => viewed === listing && cells.focusCell(last));
    }
  });

  async function onKey(event) {
    const command = event.ctrlKey || event.metaKey;
    const target = !event.altKey && !command ? cells.target(event.key) : undefined;
    if (target !== undefined) {
      event.preventDefault();
      if (!listing.has(target)) await listing.range(target, target);
      cells.focusCell(target);
      if (event.shiftKey) await picked.toggle(target, true);
    } else if (event.key === ' ' && event.target.matches('.open')) {
      event.preventDefault();
      await picked.toggle(event.target.closest('li').index, event.shiftKey);
    } else if (event.key === 'a' && command) {
      event.preventDefault();
      await picked.addAll();
    }
  }
  cells.addEventListener('keydown', event => onKey(event).catch(showFailure));
  // Firefox clicks a button when the space bar comes up.
  cells.addEventListener('keyup', event => event.key === ' ' && event.target.matches('.open') && event.preventDefault());
  element.addEventListener('keydown', event => event.key === 'Escape' && picked.active() && picked.end());

  await load();
  return Object.assign(element, {
    reload,
    redraw() {
      edition++;
      show();
    },
  });
}

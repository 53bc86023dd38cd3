// A grid or a list of any length. Only the cells near the window are in the page.
import { h } from '../dom.js';

// Browsers cap an element's height, Firefox near 17 million pixels. A taller list scrolls faster instead.
const tallest = 15e6;
// What the bars at the window's edges may cover.
const barHeight = 84;

/**
 * Returns the list. Its show(content) takes:
 *   total
 *   measure(width): {columns, height, gap}, where height is that of a cell
 *   keyOf(index): a cell is kept for as long as its key is near the window
 *   make(index): the cell's `li`
 *   placed(cell, index): called for each cell whenever the list is drawn
 *   near(from, to): called with the indexes that are near the window
 */
export function virtualList(label, signal) {
  const element = h('ul.cells', { 'aria-label': label });
  let cells = new Map();
  let content, shape;
  // The one cell that the Tab key stops at.
  let current = 0;

  function locate() {
    const { top, width } = element.getBoundingClientRect();
    const { columns, height, gap } = content.measure(width);
    const pitch = height + gap;
    const full = Math.max(Math.ceil(content.total / columns) * pitch - gap, 0);
    const speed = full > tallest ? (full - innerHeight) / (tallest - innerHeight) : 1;
    const shift = Math.min(Math.max(-top, 0), tallest - innerHeight) * (speed - 1);
    return { columns, height, gap, pitch, full, speed, shift, offset: shift - top, width: (width + gap) / columns - gap };
  }

  function place(cell, index) {
    const { columns, width, height, gap, pitch, shift } = shape;
    const top = Math.floor(index / columns) * pitch - shift;
    Object.assign(cell.style, { top: `${top}px`, insetInlineStart: `${index % columns * (width + gap)}px`, width: `${width}px`, height: `${height}px` });
    Object.assign(cell, { index, ariaPosInSet: index + 1, ariaSetSize: content.total });
    for (const control of cell.querySelectorAll('a, button, input')) control.tabIndex = index === current ? 0 : -1;
    content.placed(cell, index);
  }

  function draw() {
    if (!content || !element.isConnected) return;
    const { columns, pitch, offset, full } = shape = locate();
    element.style.height = `${Math.min(full, tallest)}px`;
    const indexAt = y => Math.min(Math.max(Math.floor(y / pitch), 0) * columns, content.total);
    const [from, to] = [indexAt(offset - innerHeight / 4), indexAt(offset + innerHeight * 1.25 + pitch)];
    const focused = element.contains(document.activeElement) && document.activeElement;
    const indexes = Array.from({ length: to - from }, (_, i) => from + i);
    current = Math.max(Math.min(current, content.total - 1), 0);
    if (current < from || current >= to) {
      if (focused && content.total > 0) indexes[current < from ? 'unshift' : 'push'](current);
      else current = Math.min(indexAt(offset + pitch), Math.max(to - 1, 0));
    }
    const before = cells;
    cells = new Map();
    for (const index of indexes) {
      const key = content.keyOf(index);
      cells.set(key, before.get(key) ?? content.make(index));
      place(cells.get(key), index);
    }
    for (const [key, cell] of before) if (!cells.has(key)) discard(cell);
    let next = element.firstChild;
    for (const cell of cells.values()) {
      if (cell === next) next = next.nextSibling;
      else element.insertBefore(cell, next);
    }
    if (focused && focused !== document.activeElement) focusCurrent();
    content.near(from, to - 1);
  }

  const focusCurrent = () => [...cells.values()].find(cell => cell.index === current)?.querySelector('a, button')?.focus({ preventScroll: true });

  /** Scrolls to a cell, and gives it the keyboard. */
  function focus(index) {
    const { columns, pitch, height, offset, speed } = locate();
    const top = Math.floor(index / columns) * pitch - offset;
    scrollBy(0, (Math.min(top - barHeight, 0) || Math.max(top + height + barHeight - innerHeight, 0)) / speed);
    current = index;
    draw();
    focusCurrent();
  }

  /** Returns the index that a key leads to, if it is one that moves. */
  function target(key) {
    const page = shape.columns * Math.max(Math.floor(innerHeight / shape.pitch) - 1, 1);
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -shape.columns, ArrowDown: shape.columns, PageUp: -page, PageDown: page, Home: -Infinity, End: Infinity }[key];
    return step && Math.min(Math.max(current + step, 0), content.total - 1);
  }

  element.addEventListener('focusin', event => { current = event.target.closest('li').index; });
  for (const type of ['scroll', 'resize']) addEventListener(type, draw, { signal, passive: true });
  // It also tells when the list has come into the page. Drawing changes the height, so that waits for the next frame.
  const observer = new ResizeObserver(() => requestAnimationFrame(draw));
  observer.observe(element);
  signal.addEventListener('abort', () => {
    observer.disconnect();
    cells.forEach(stopLoading);
  });
  return Object.assign(element, {
    draw, target, focusCell: focus,
    show(next) {
      content = next;
      draw();
    },
  });
}

// A browser has six connections, and a picture that has left the page would still wait for one.
const stopLoading = cell => cell.querySelector('img:not(.loaded)')?.removeAttribute('src');

function discard(cell) {
  stopLoading(cell);
  cell.remove();
}

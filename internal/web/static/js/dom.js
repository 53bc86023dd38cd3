// Building elements. A string only ever becomes a text node, so names stay text.

/** Makes an element from "tag.class.class", optional attributes, and children. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split('.');
  const element = document.createElement(tag);
  if (classes.length > 0) element.classList.add(...classes.filter(Boolean));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  fill(element, rest);
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    if (name.startsWith('on')) element.addEventListener(name.slice(2), value);
    else if (name.startsWith('--')) element.style.setProperty(name, value);
    else if (name === 'value') element.value = value;
    else element.setAttribute(name, value === true ? '' : value);
  }
  return element;
}

/** Replaces an element's children. Lists are flattened; false, null and '' are left out. */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(child => child || child === 0));
  return element;
}

const describe = element => `${element.tagName} ${element.getAttribute('aria-label') ?? element.textContent}`;

/** Like fill, but moves the keyboard focus to the matching new element. */
export function refill(element, ...children) {
  const focused = element.contains(document.activeElement) && describe(document.activeElement);
  fill(element, children);
  if (!focused) return;
  const twin = [...element.querySelectorAll('a, button, input, select, summary')].find(other => describe(other) === focused);
  if (!twin) element.tabIndex = -1;
  (twin ?? element).focus({ preventScroll: true });
}

let ids = 0;
export const newID = () => `id-${++ids}`;

/** Hands a file to the browser. Its type is always plain bytes, so it is saved and never shown. */
export function saveFile(content, name) {
  const url = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  h('a', { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

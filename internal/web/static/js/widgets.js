// Small parts that screens share.
import { fill, h, newID, refill } from './dom.js';
import { icon } from './icons.js';
import { moment, obligation, percent, sentence, shortName, trustInWords } from './words.js';

/** Returns the address of a screen. */
export const href = (path, params) => `#/${path}${params ? `?${new URLSearchParams(params)}` : ''}`;

/** Goes to a screen, and draws it afresh if it is the one that is shown. */
export function go(path, params) {
  history.pushState(null, '', href(path, params));
  dispatchEvent(new Event('hashchange'));
}

/** Notes a screen's state in the address, so that going back and reloading keep it. */
export const remember = (path, params) => history.replaceState(null, '', href(path, params));

export function screen({ title, lead, back, actions }, ...body) {
  return h('div.screen',
    h('header',
      h('div.grow', back && h('a.back', { href: href(back.path) }, `← ${back.label}`), h('h1', { tabindex: -1 }, title), lead && h('p', lead)),
      actions && h('div.cluster', actions)),
    body);
}

export const card = (title, tools, ...body) => h('section.card', h('header', h('h2', title), tools), body);
export const tile = (name, tone = '') => h(`span.tile.${tone}`, icon(name));
export const chip = (text, tone = '') => h(`span.chip.${tone}`, text);
export const detail = (...text) => h('p.small.muted', text);
export const time = value => h('time', { datetime: value, title: new Date(value).toLocaleString() }, moment(value));

/** Shows a name that someone else chose, isolated so that right-to-left text cannot reorder the words around it. */
export const named = name => h('strong', h('bdi', shortName(name)));

/** Shows a person. Only a nickname is bold: what someone calls themselves stays in quotes, beside their connection and id. */
export function someone(name, claim) {
  if (!claim) return named(name);
  const connection = h('bdi', claim.connection ?? 'no known connection');
  const id = h('span.whole', `${shortName(name)})`);
  return h('span', { title: name }, claim.name ? ['“', h('bdi', claim.name), '” (', connection, ', ', id] : [connection, ' (', id]);
}

export function empty(iconName, title, text, ...actions) {
  return h('div.empty', tile(iconName, 'good'), h('h2', title), h('p', text), actions.length > 0 && h('div.cluster', actions));
}

export function tabs(label, current, entries) {
  return h('nav.tabs', { 'aria-label': label },
    entries.map(([path, text]) => h('a', { href: href(path), 'aria-current': path === current && 'page' }, text)));
}

const hash = text => [...text].reduce((sum, letter) => (sum * 37 + letter.codePointAt(0)) % 3593, 7);

export function avatar(name, online) {
  const initial = (shortName(name) === name && name.match(/[\p{L}\p{N}]/u)?.[0].toUpperCase()) || '?';
  return h(`span.avatar.${online ? 'online' : ''}`, { '--hue': hash(name) % 360, 'data-initial': initial, 'aria-hidden': 'true' });
}

/** Returns the CSS variable that holds the colour of a type of relationship. */
export function typeColour(type) {
  const usual = ['friend', 'colleague', 'family', 'classmate'].indexOf(type);
  return `var(--type-${usual >= 0 ? usual : 4 + hash(type) % 2})`;
}

export const edgeChip = edge => h('span.chip.type', { '--colour': typeColour(edge.type) }, `${edge.type}, ${trustInWords(edge.trust)}`);
export const obligationChips = obligations => obligations.map(text => chip(obligation(text).label));

/** Shows what stands between backticks as code. */
const withCode = text => text.split(/`([^`]*)`/).map((part, i) => (i % 2 ? h('code', part) : part));

export function note(tone, ...text) {
  return h(`div.note.${tone}`, icon(tone === 'good' ? 'check' : 'info'), h('div.grow', text.map(part => (typeof part === 'string' ? withCode(part) : part))));
}

export function failureNote(error) {
  const element = note('bad', sentence(error.message));
  element.setAttribute('role', 'alert');
  return element;
}

export const facts = entries => h('dl.facts', entries.filter(Boolean).map(([term, value]) => [h('dt', term), h('dd', value)]));

/**
 * Lists items a page at a time, so that thousands stay quick. A list that is drawn
 * again keeps its length if it gets the same view.
 */
export function rows(items, row, view = {}, selector = 'ul.rows') {
  const element = h('div');
  const draw = () => {
    const shown = view.shown ?? 30;
    const more = () => {
      view.shown = shown + 100;
      draw();
    };
    refill(element, h(selector, items.slice(0, shown).map(item => h('li', row(item)))),
      items.length > shown && h('div.more', detail(`${shown} of ${items.length}`), h('button.quiet', { type: 'button', onclick: more }, 'Show more')));
  };
  draw();
  return element;
}

export function field(label, control, hint) {
  const input = control.querySelector('input') ?? control;
  input.id = newID();
  if (hint) input.setAttribute('aria-describedby', `${input.id}-hint`);
  return h('div.field', h('label', { for: input.id }, label), control, hint && h('p.small.muted', { id: `${input.id}-hint` }, hint));
}

export const textInput = attributes => h('input', { type: 'text', autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false', ...attributes });
export const searchInput = (label, oninput) => textInput({ type: 'search', placeholder: label, 'aria-label': label, oninput });
export const matches = (text, search) => text.toLowerCase().includes(search.value.trim().toLowerCase());

/** Wraps a text input, and offers it words. Others can still be typed. */
export function suggesting(input, words) {
  const id = newID();
  input.setAttribute('list', id);
  return h('div', input, h('datalist', { id }, words.map(value => h('option', { value }))));
}

/** Makes a drop-down list of [value, label] pairs. It starts at the first, unless value is among them. */
export function select(options, value, attributes = {}) {
  return h('select', attributes, options.map(([option, label]) => h('option', { value: option, selected: option === value }, label)));
}

export const choice = (input, label, hint) => h('label.choice', input, h('span', label, hint && h('span.small.muted', hint)));

/** A slider for trust. Its trust() is exact: 0.07, never 0.07000000000000001. */
export function trustSlider(trust) {
  const input = h('input', { type: 'range', min: 0, max: 100, step: 1, value: Math.round(trust * 100) });
  const shown = h('output', { 'aria-hidden': 'true' });
  const show = () => {
    fill(shown, percent(trust));
    input.setAttribute('aria-valuetext', percent(trust));
  };
  function set(value) {
    trust = value;
    input.value = Math.round(trust * 100);
    show();
  }
  input.addEventListener('input', () => set(input.valueAsNumber / 100));
  show();
  return Object.assign(h('div.slider', input, shown), { trust: () => trust, set });
}

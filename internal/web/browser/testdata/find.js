// Finds things in the page by their words. The tests put this before each of their calls.

const scope = () => [...document.querySelectorAll('dialog[open]')].at(-1) ?? document.body;
const all = selector => [...scope().querySelectorAll(selector)].filter(element => element.checkVisibility());
const nameOf = element => (element.ariaLabel ?? element.labels?.[0]?.textContent ?? element.textContent).replace(/\d+ waiting$/, '').trim();
const field = label => all('input, select, textarea').find(element => nameOf(element) === label);

// A window that draws nothing gets no frames.
function frame() {
  return new Promise(next => { requestAnimationFrame(next); setTimeout(next, 100); });
}

async function until(attempt, patience) {
  await window.jitter?.();
  for (const end = Date.now() + patience; Date.now() < end; await frame()) {
    const result = attempt();
    if (result) return result;
  }
  throw new Error(`it did not happen. The page shows:\n${scope().innerText}`);
}

function shows(...texts) {
  return texts.every(text => scope().innerText.includes(text));
}

function valueOf(label) {
  return field(label)?.value;
}

function enter(label) {
  const found = field(label);
  found?.focus();
  found?.select?.();
  return Boolean(found);
}

function aim(name) {
  const usable = all('a, button, summary, label').filter(element => !element.disabled && !element.ariaDisabled);
  const found = usable.find(element => nameOf(element) === name) ?? usable.find(element => element.matches('label') && nameOf(element).startsWith(name));
  if (!found) return null;
  found.scrollIntoView({ block: 'center' });
  const box = found.getClientRects()[0];
  const place = { X: box.x + box.width / 2, Y: box.y + box.height / 2 };
  if (!found.contains(document.elementFromPoint(place.X, place.Y))) return null;
  window.aimed?.stop.abort();
  const aimed = window.aimed = { stop: new AbortController(), Hit: false, heading: document.querySelector('h1'), address: location.href };
  addEventListener('click', event => {
    aimed.Hit = found.contains(event.target);
    if (aimed.Hit) return;
    event.preventDefault();
    event.stopPropagation();
  }, { capture: true, once: true, signal: aimed.stop.signal });
  return place;
}

function aimAtPart(part) {
  const name = all('button, a').map(nameOf).find(each => each.includes(part));
  return name && aim(name);
}

// A click that reloads the page takes its own record with it.
function landed() {
  window.aimed?.stop.abort();
  return { Hit: window.aimed?.Hit ?? true };
}

// The last click has led to its screen, and all that the screen asked for has come.
function arrived() {
  const there = window.aimed.address === location.href || document.querySelector('h1') !== window.aimed.heading;
  return there && all('.card, .browser, .albums a').length > 0 && all('.card').every(card => card.querySelector('p, input, textarea, summary, li, .note'));
}

function faults() {
  return [
    document.documentElement.scrollWidth > innerWidth && 'it is wider than the window',
    document.querySelectorAll('h1').length !== 1 && 'it does not have one main heading',
    document.querySelector('body :is(script, iframe, b, img[src="x"])') && 'a name became an element',
    window.pwned && 'a name ran as a script',
    ...all('a, button, input, select, textarea').filter(element => !nameOf(element)).map(element => `no name: ${element.outerHTML}`),
  ].filter(Boolean);
}

// The words that a relative would not know, anywhere outside the advanced part, in labels and folded parts too.
function jargon() {
  if (document.querySelector('.further[aria-current]')) return [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT | NodeFilter.SHOW_ELEMENT);
  const texts = [document.title];
  while (walker.nextNode()) texts.push(walker.currentNode.data, ...['ariaLabel', 'title', 'placeholder'].map(key => walker.currentNode[key]));
  const words = /\b(nodes?|daemons?|vouch\w*|revok\w*|polic(y|ies)|peers?|opt-out|breach\w*|tighten\w*|(un)?share-\d+|line \d+)\b/i;
  return texts.filter(text => words.test(text ?? '')).map(text => `jargon: ${text}`);
}

async function reworded(...messages) {
  const { plainly } = await import('/static/js/plain.js');
  return messages.map(plainly);
}

function focused(name) {
  return nameOf(document.activeElement) === name;
}

function lacks(text) {
  return !shows(text);
}

function hasAxe() {
  return { Loaded: Boolean(window.axe) };
}

// Colours are measured once they have come to rest.
async function violations(theme) {
  document.documentElement.dataset.theme = theme;
  // What fades in, or is dimmed while it waits for an answer, is judged as it will be.
  const still = new CSSStyleSheet();
  still.replaceSync('*, ::backdrop { animation: none !important; transition: none !important; } [aria-busy="true"] { opacity: 1 !important; }');
  document.adoptedStyleSheets = [still];
  await frame();
  // Only the rules about colour can tell the themes apart.
  const found = await axe.run(document, { resultTypes: ['violations'], preload: false, runOnly: theme === 'dark' ? ['color-contrast', 'link-in-text-block'] : undefined });
  return [...faults(), ...jargon(), ...found.violations.flatMap(({ id, nodes }) => nodes.map(node => `${id}: ${node.html.slice(0, 200)}: ${node.failureSummary}`))];
}

function drawn(people) {
  const graph = document.querySelector('.drawing')?._cyreg?.cy;
  return graph?.nodes().length === Number(people) && graph.nodes().map(node => node.data('name')).sort();
}

function complaint() {
  return all('[role="alert"]')[0]?.textContent;
}

// Lays out someone who vouches for many, each more trusted than the last. It returns who is on each page.
async function pagesOfPeople(size, room) {
  const { neighbourhood } = await import('/static/js/parts/neighbourhood.js');
  const edges = Array.from({ length: Number(size) }, (_, i) => ({ issuer: 'me', subject: i, trust: i / size }));
  const page = i => neighbourhood(edges, 'me', i, Number(room));
  return Array.from({ length: page(0).pages }, (_, i) => page(i).people.slice(1).map(person => person.id));
}

// Finding the owner's files and folders by a part of their name.
import { button } from '../actions.js';
import { call } from '../api.js';
import { fill, h } from '../dom.js';
import { detail, failureNote, field, named, suggesting, textInput } from '../widgets.js';

const room = 8;

async function browse(question) {
  const { id } = await call('looks/open');
  return call('looks/browse', { look: id, ...question });
}

export async function isFile(data) {
  const { entries } = await browse({ folder: data, limit: 1 });
  return entries[0]?.name === data;
}

/** Calls show with the entries that match what is typed, and with how many do. A slow answer never follows a later one. */
function searching(input, show, fail) {
  input.addEventListener('input', async () => {
    const search = input.value;
    try {
      const { entries, total } = search.trim() ? await browse({ search, limit: 200 }) : { entries: [], total: 0 };
      if (input.value === search) show(entries, total);
    } catch (error) {
      fail?.(error);
    }
  });
}

/** Wraps a text input, and offers it the names that match, or else `usual`. Any other name can still be typed. */
export function dataInput(input, usual = []) {
  const element = suggesting(input, usual);
  searching(input, entries => fill(element.querySelector('datalist'), [...new Set([...usual, ...entries.slice(0, room).map(entry => entry.name)])].map(value => h('option', { value }))));
  return element;
}

/** Returns a control for choosing one file, or none. It calls choose(name), and then sends an input event. */
export function filePicker(label, chosen, choose) {
  const search = textInput({ type: 'search', placeholder: 'Search your files', onkeydown: event => event.key === 'Enter' && event.preventDefault() });
  const [found, current] = [h('div.matches', { role: 'status' }), h('div')];
  const element = h('div.stack.tight', field(label, search, 'A text file of yours that they must agree to first.'), found, current);
  const show = name => fill(current, name && h('div.cluster', h('span.grow', 'They accept ', named(name)), button('No terms', () => pick(), { look: 'quiet' })));
  function pick(name) {
    search.value = '';
    search.focus();
    fill(found);
    show(name);
    choose(name);
    element.dispatchEvent(new Event('input', { bubbles: true }));
  }
  searching(search, (entries, total) => {
    const files = entries.filter(entry => entry.kind !== 'folder');
    fill(found, files.slice(0, room).map(({ name }) => button(h('bdi', name), () => pick(name), { look: 'quiet', iconName: 'file' })),
      (files.length > room || total > entries.length) && detail('There are more. Type more of the name.'),
      total === 0 && search.value.trim() && detail('No file has that in its name.'));
  }, error => fill(found, failureNote(error)));
  show(chosen);
  return element;
}

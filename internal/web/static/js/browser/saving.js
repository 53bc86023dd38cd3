// Downloads. The browser streams them to its disk, so their size costs the page nothing.
import { toast } from '../actions.js';
import { Failure } from '../api.js';
import { h } from '../dom.js';

async function save(source, what, ...parameters) {
  await source.renew();
  const address = source.url(what, ...parameters);
  if (address.length > source.longestAddress) {
    throw new Failure({ kind: 'invalid', message: 'That is too many to pick for one download. Select fewer, or download the whole folder.' });
  }
  h('a', { href: address, download: '' }).click();
  toast(what === 'zip' ? 'Your browser is saving it as one zip file.' : 'Your browser is saving the file.');
}

export const saveFolder = (source, folder) => save(source, 'zip', ['folder', folder]);

/** Saves one file as it is, and anything more as a zip. */
export function saveEntries(source, folder, entries) {
  if (entries.length > 1) return save(source, 'zip', ['folder', folder], ...entries.map(entry => ['name', entry.name]));
  const [{ kind, name }] = entries;
  return kind === 'folder' ? saveFolder(source, name) : save(source, 'download', ['name', name]);
}

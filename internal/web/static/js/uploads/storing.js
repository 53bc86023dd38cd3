// Adding files to the owner's own folders.
import { upload } from '../api.js';
import { fileName, parentOf, within } from '../browser/names.js';
import { nameKey } from '../parts/audience.js';
import { baseName, count } from '../words.js';
import { ask, plan } from './planning.js';
import { bytesOf, isReadable, unreadable } from './reading.js';
import { enqueue, notToPassOn } from './tray.js';

// A batch is one write to the disk, and the most that stopping loses.
const batchFiles = 100;
const batchBytes = 16 << 20;

/** The names that an upload has found or made. If one is moved, its sharing goes with it, and the rest must not land where it was. */
class Places {
  #keys = new Set();

  note(name) {
    for (; name; name = parentOf(name)) this.#keys.add(nameKey(name));
  }

  nearest(name) {
    return !name || this.#keys.has(nameKey(name)) ? name : this.nearest(parentOf(name));
  }
}

function* batches(items) {
  const batch = [];
  for (const item of items) {
    if (batch.length > 0 && (batch.length === batchFiles || bytesOf(batch) + item.file.size > batchBytes)) yield batch.splice(0);
    batch.push(item);
  }
  if (batch.length > 0) yield batch;
}

/** Returns how many it stored. A file that is refused or cannot be read costs only itself. */
async function store(batch, job, onProgress) {
  const form = new FormData();
  for (const { name, file, state } of batch) {
    form.append('upload', JSON.stringify({ name, modified: new Date(file.lastModified), new: state === 'absent', needs: job.places.nearest(name) }));
    form.append('content', file, 'content');
  }
  try {
    const { stored, refused } = await upload('PUT', 'resources/batch', form, onProgress, job.signal);
    for (const { name } of stored) job.places.note(name);
    for (const { path, cause, text } of refused) job.left.push({ path, why: cause === 'no-reshare' ? notToPassOn : text });
    return stored.length;
  } catch (error) {
    // A file that cannot be read breaks the connection, just as a daemon that stops does.
    const isBroken = error.kind === 'no-daemon' && (await Promise.all(batch.map(item => isReadable(item.file)))).includes(false);
    if (!isBroken && error.kind !== 'invalid') throw error;
    if (batch.length === 1) job.left.push({ path: batch[0].path, why: isBroken ? unreadable : error.message });
    let stored = 0;
    if (batch.length > 1) for (const item of batch) stored += await store([item], job, () => {});
    return stored;
  }
}

/** Adds what was picked to a folder. What is there already is not sent again. */
export function addFiles(folder, { files, left }) {
  const places = new Places();
  // It may wait behind other uploads, so the places are noted now. A failure shows when its turn comes.
  const noted = ask(files.map(({ path, file }) => ({ name: within(folder, path), file })), places).catch(() => {});
  enqueue(folder ? ['To ', fileName(baseName(folder))] : 'To your files', left, async job => {
    job.places = places;
    await noted;
    const { sending, there } = await plan(folder, files, job);
    const allBytes = bytesOf(sending);
    let [stored, sent, bytes] = [0, 0, 0];
    for (const batch of batches(sending)) {
      const onProgress = part => job.progress(`${sent + Math.floor(part * batch.length)} of ${count(sending.length, 'file')}`, bytes + part * bytesOf(batch), allBytes);
      onProgress(0);
      stored += await store(batch, job, onProgress);
      [sent, bytes] = [sent + batch.length, bytes + bytesOf(batch)];
    }
    return `${stored > 0 ? `Added ${count(stored, 'file')}.` : 'Nothing was added.'}${there > 0 ? ` ${count(there, 'was', 'were')} there already.` : ''}`;
  });
}

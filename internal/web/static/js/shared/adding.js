// Adding pictures to a friend's album.
import { button } from '../actions.js';
import { Failure, upload } from '../api.js';
import { fileName } from '../browser/names.js';
import { h } from '../dom.js';
import { covers } from '../parts/audience.js';
import { dropTarget, pick } from '../uploads/picking.js';
import { bytesOf, hashOf, isReadable, unreadable } from '../uploads/reading.js';
import { confirm, enqueue, notToPassOn } from '../uploads/tray.js';
import { empty } from '../widgets.js';
import { baseName, count } from '../words.js';
import { duties } from './terms.js';

/** Returns where files that are added in a folder go: into that one if it takes them, or else into one below it. */
export function placeFor(places, owner, folder) {
  const theirs = places.filter(place => place.owner === owner).sort((a, b) => a.data.length - b.data.length);
  const above = theirs.findLast(place => covers(place.data, folder));
  return above ? { ...above, data: folder } : theirs.find(place => covers(folder, place.data));
}

// A delivery is taken whole or not at all, so a name that would be refused stays behind.
const isBad = path => /[\\\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]|(^|\/)(\s|\*(\/|$))|\s(\/|$)/u.test(path);

/** With their hashes known, files go straight to the owner, so the progress is that of the line, and a cut can be resumed. */
async function prepare(files, job) {
  const ready = [];
  for (const [i, { path, file }] of files.entries()) {
    job.signal.throwIfAborted();
    job.progress(`Reading ${i + 1} of ${files.length}`);
    if (isBad(path)) job.left.push({ path, why: 'Its name has a backslash, a sign that cannot be shown, or a space at one end.' });
    else if (!await isReadable(file)) job.left.push({ path, why: unreadable });
    else ready.push({ file, entry: { name: path, size: file.size, modified: new Date(file.lastModified), sha256: await hashOf(file) } });
  }
  return ready;
}

async function deliver({ owner: id, link, data, purposes }, owner, items, job) {
  const request = { owner: link ?? id, data, purposes, files: items.map(item => item.entry), offset: 0 };
  const [content, all] = [new Blob(items.map(item => item.file)), bytesOf(items)];
  for (;;) {
    const onProgress = part => job.progress(count(items.length, 'file'), request.offset + part * (all - request.offset), all);
    try {
      return await upload('PUT', 'send', new Blob([JSON.stringify(request), '\n', content.slice(request.offset)]), onProgress, job.signal);
    } catch (error) {
      if (error.kind === 'obligations') {
        await confirm({ title: [owner.name(), ' takes them if you agree'], body: duties(error.agreement), submit: 'Agree and add' });
        request.agreed = error.agreement;
      } else if (error.resume_at !== undefined && error.resume_at !== request.offset) {
        request.offset = error.resume_at;
      } else {
        throw error.kind === 'unreachable' ? new Failure({ kind: error.kind, message: 'Their computer is off, or not online. Go on when it is back.' }) : error;
      }
    }
  }
}

/** Returns the `button` that adds to a place, the `hint` for dropping, and an invitation() for a place that shows nothing. */
export function addingTo(place, owner, onAdded, signal) {
  const send = ({ files, left }) => enqueue(['To ', fileName(baseName(place.data))], left, async job => {
    const items = await prepare(files, job);
    if (items.length === 0) return 'Nothing was added.';
    const { skipped, repeated, awaits_review: waits } = await deliver(place, owner, items, job);
    for (const { path } of skipped) job.left.push({ path, why: notToPassOn });
    if (!waits && !signal.aborted) onAdded();
    return [repeated ? 'You had sent these already.' : `Sent ${count(items.length - skipped.length, 'file')}.`, waits && [' They go in once ', owner.name(), ' has said yes.']];
  });
  const choose = look => button('Add pictures', () => pick({}, send), { iconName: 'plus', look });
  return {
    button: choose(),
    hint: dropTarget(['Drop to send to ', owner.name()], send, signal),
    invitation: () => h('div.invitation', empty('upload', ['Send pictures to ', owner.name()], 'Drop pictures or other files here, or choose them. You do not see what is in this folder.', choose('primary'))),
  };
}

// What a browser shows: one look at the owner's own files, or at a friend's album.
import { Failure, call, mediaKey } from '../api.js';

const keepAliveEvery = 10 * 60_000;

/** Opens a look, and keeps it open until signal ends. Its `look` has no id if nothing can be shown yet. */
export async function openSource(input, signal) {
  const open = () => Promise.all([call('looks/open', input, signal), mediaKey()]);
  let [look, media] = await open();

  async function browse(query) {
    const ask = () => call('looks/browse', { look: look.id, ...query }, signal);
    try {
      return await ask();
    } catch (error) {
      if (error.kind !== 'not-found') throw error;
    }
    // A look ends with the daemon, and while the computer sleeps.
    const again = await open();
    if (!again[0].id) throw new Failure({ kind: 'changed', message: 'The terms of this album have changed. Go back, and open it again.' });
    [look, media] = again;
    return ask();
  }

  /** Makes sure that the addresses from url() work. */
  async function renew() {
    await browse({ limit: 1 });
    media = await mediaKey();
  }

  if (look.id) {
    // A failure shows at the next use.
    const timer = setInterval(() => renew().catch(() => {}), keepAliveEvery);
    signal.addEventListener('abort', () => clearInterval(timer));
  }
  return {
    get look() { return look; },
    get longestAddress() { return media.longest; },
    browse,
    renew,
    /** Returns the address of a thumbnail, a picture for the screen, an original, a download or a zip. */
    url: (what, ...parameters) => `${media.base}${what}?${new URLSearchParams([['look', look.id], ...parameters])}`,
  };
}

/** Returns the address of an entry's preview, or nothing if it has none. A folder's is its cover. */
export function previewURL(source, entry, what = 'thumbnail') {
  const name = entry.preview && entry.kind !== 'folder' ? entry.name : entry.cover;
  return name && source.url(what, ['name', name], ['v', entry.version ?? `${entry.size} ${entry.modified}`]);
}

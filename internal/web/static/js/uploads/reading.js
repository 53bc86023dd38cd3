// Reading the files that were picked.

// A browser hashes only what it holds whole.
const largestHashed = 512 << 20;

/** Returns a file's SHA-256, or nothing if it is too large or cannot be read. */
export async function hashOf(file) {
  if (file.size > largestHashed) return undefined;
  const digest = await file.arrayBuffer().then(bytes => crypto.subtle.digest('SHA-256', bytes)).catch(() => undefined);
  return digest && Array.from(new Uint8Array(digest), byte => byte.toString(16).padStart(2, '0')).join('');
}

/** Reports whether the browser can still read a file. One that has changed since it was picked, it cannot. */
export const isReadable = file => file.slice(0, 1).arrayBuffer().then(() => true, () => false);

export const unreadable = 'It cannot be read, or has changed since you chose it.';

export const bytesOf = items => items.reduce((sum, item) => sum + item.file.size, 0);

// Reading a file as text.

/** Returns the text in a file as people save them, or null if it is not text. With `cut`, the bytes are only its start. */
export function textOf(bytes, cut = false) {
  const marked = { '255,254': 'utf-16le', '254,255': 'utf-16be' }[bytes.slice(0, 2).join()];
  let text;
  try {
    text = new TextDecoder(marked ?? 'utf-8', { fatal: true }).decode(bytes, { stream: cut });
  } catch {
    text = new TextDecoder('windows-1252').decode(bytes);
  }
  return /^%PDF|[\0-\x08]/.test(text) ? null : text;
}

// The share dialog.
import { go } from '../widgets.js';

/** Lets the owner share a file or a folder. */
export async function openShare(data) {
  go('rules/new', { data });
}

// The owner's files.
import { directory } from '../directory.js';
import { filesCard } from '../parts/files.js';
import { screen } from '../widgets.js';

export async function sharingScreen({ folder = '' }, signal) {
  const { me } = await directory();
  return screen({ title: 'Your files', lead: 'What you hold, and whom it is shared with.' }, filesCard(folder, me, signal));
}

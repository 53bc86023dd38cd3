// The ways to add to the owner's files.
import { dialog } from '../actions.js';
import { call } from '../api.js';
import { within } from '../browser/names.js';
import { isDevice } from '../parts/devices.js';
import { offerWays } from '../parts/ways.js';
import { pick } from '../uploads/picking.js';
import { addFiles } from '../uploads/storing.js';
import { field, go, textInput } from '../widgets.js';
import { typedName } from './moving.js';
import { serve } from './serving.js';

function newFolder(folder) {
  const input = textInput({ required: true });
  dialog({
    title: 'New folder',
    body: field('Name', input),
    submit: 'Make folder',
    async run() {
      const made = await call('resources/mkdir', { data: within(folder, typedName(input)) });
      go('files', { folder: made.name });
    },
  });
}

export async function add(folder) {
  const copied = !folder && await isDevice();
  const store = picked => addFiles(folder, picked);
  offerWays('Add', [
    ['picture', 'Choose files', 'Pictures, videos, or anything else. tacnode keeps a copy.', () => pick({}, store)],
    ['folder', 'Choose a folder', 'A copy of it, with all that is in it.', () => pick({ folder: true }, store)],
    !folder && ['again', 'Use a folder where it is', copied ? 'Your computer at home keeps a copy up to date, and shares it while this one is off.' : 'No copy is made, and changes in the folder show up here.', serve],
    ['plus', 'New folder', 'An empty one, to fill later.', () => newFolder(folder)],
  ]);
}

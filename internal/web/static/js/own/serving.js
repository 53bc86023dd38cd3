// Folders of this computer that are served where they lie.
import { button, dialog, toast } from '../actions.js';
import { Failure, call, query } from '../api.js';
import { wrapping } from '../browser/names.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { covers } from '../parts/audience.js';
import { computerChooser } from '../parts/chooser.js';
import { showLeftOut } from '../uploads/tray.js';
import { field, go, named, note, textInput } from '../widgets.js';
import { count, sentence, size } from '../words.js';
import { typedName } from './moving.js';
import { readersPreview } from './readers.js';

export async function serve() {
  const name = textInput({ required: true });
  const where = await computerChooser(dir => { name.value = dir.split(/[/\\]/).findLast(Boolean) ?? ''; });
  dialog({
    title: 'Use a folder where it is',
    body: [h('p.muted', 'Open the folder that you want. Its files stay where they are, and tacnode never changes them.'), where, field('Its name in tacnode', name)],
    submit: 'Use this folder',
    async run(signal) {
      const wanted = { data: typedName(name), dir: where.chosen() };
      const [found, readers] = await Promise.all([call('folders/add', { ...wanted, dry_run: true }, signal), readersPreview([wanted.data])]);
      // Adding a name again would put this folder in the place of the other. A copy that nothing keeps up is there to be taken over.
      if ((await query('folders')).some(other => covers(other.data, wanted.data) && !['unfed', 'stopped'].includes(other.state))) {
        throw new Failure({ kind: 'invalid', message: 'Another folder has that name in tacnode. Type a different one.' });
      }
      confirmServing(wanted, found, readers);
    },
  });
}

function confirmServing(wanted, found, readers) {
  const reading = h('div.stack.tight', { hidden: true }, h('progress', { 'aria-label': 'Reading the folder' }), h('p.small.muted', 'Reading every file once. A large folder takes some minutes.'));
  dialog({
    title: `Add ${count(found.files, 'file')}?`,
    body: [
      h('p', h('strong', wrapping(found.dir)), ` holds ${size(found.size)}, with the folders and the hidden files in it.`),
      readers ?? h('p.muted', 'Only you can see it until you share it.'), reading,
    ],
    submit: 'Add',
    async run(signal) {
      reading.hidden = false;
      const added = await call('folders/add', wanted, signal).finally(() => { reading.hidden = true; });
      go('files', { folder: added.data });
    },
  });
}

// A copy remembers what is held back, and only its device can add the folder again.
const holdsBack = ({ fed, skipped }) => !fed && skipped.some(({ cause }) => cause === 'held');

// Adding it again would also take a missing disk for gone, and serve another one in its place.
const canAskAgain = served => holdsBack(served) && !served.skipped.some(({ cause }) => cause === 'unreadable')
  && !(served.more_skipped && served.skipped.at(-1).cause === 'held');

async function askAgain({ data, dir, exclude }) {
  await call('folders/add', { data, dir, exclude });
  go('inbox');
}

function stopServing(served) {
  const { data, dir, fed } = served;
  dialog({
    title: 'Stop using this folder?',
    body: [h('p.muted', 'The files stay in ', wrapping(dir), '. Nobody can get them through tacnode any more. The name stays shared, for whatever you put there later.',
      fed && ' The copy on your computer at home is kept until you delete it.'),
    holdsBack(served) && note('warn', 'This forgets which files are held back. Move them out before you use the folder again, or they are shared with the rest.')],
    submit: 'Stop using it', danger: true,
    async run() {
      await call('folders/remove', { data });
      if (fed) return;
      toast('The folder is no longer in tacnode.');
      go('files');
    },
  });
}

function deleteCopy({ data, files }) {
  dialog({
    title: 'Delete the copy?',
    body: h('p.muted', `This deletes ${count(files, 'file')} for good. The folder on your device stays, but does not have what friends have sent you.`),
    submit: 'Delete', danger: true,
    async run() {
      await call('resources/remove', { data });
      go('files');
    },
  });
}

// While a device feeds a folder, others get the copy, whatever becomes of the device.
const copyStates = {
  updating: 'Some changes are still on their way. ',
  unavailable: 'The device cannot read it now. Others still get the copy. ',
  unfed: 'Its device has been removed. Others still get the copy, which no longer changes. ',
};

export const servedAt = async folder => (await query('folders')).find(served => covers(served.data, folder));

function describe(served) {
  const left = served.skipped.filter(({ cause }) => cause !== 'junk').map(({ path, text }) => ({ path, why: text }));
  const stop = button('Stop using it', () => stopServing(served), { look: 'inline' });
  if (served.state === 'stopped') return note('plain', 'Nobody gets this folder any more, and its copy is kept. ', button('Delete the copy', () => deleteCopy(served), { look: 'inline' }));
  if (served.fed && served.state !== 'ready') return note('warn', 'This is a copy of ', wrapping(served.dir), '. ', copyStates[served.state], stop);
  if (served.state !== 'ready') return note('warn', 'This folder cannot be read now, so others are told to try later. ', sentence(served.problem), ' ', stop);
  return note('plain', 'These files are in ', wrapping(served.dir), served.device && [' on ', named(served.device)], '. Add, move and delete them there. ',
    left.length > 0 && [button(`${count(left.length + (served.more_skipped ?? 0), 'file')} left out`, () => showLeftOut(left), { look: 'inline' }), ' · '],
    canAskAgain(served) && [button('Decide on what is held back', () => askAgain(served), { look: 'inline' }), ' · '], stop);
}

/** Says where a served folder lies and how it stands, kept up to date. */
export const servedNote = (folder, signal) => region(signal, ['resources'], () => servedAt(folder).then(served => served ?? null), served => served && describe(served));

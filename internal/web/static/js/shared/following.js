// Following an album: a folder of this computer that keeps up with it.
import { button, dialog, toast } from '../actions.js';
import { Failure, call, query } from '../api.js';
import { amount } from '../browser/heading.js';
import { wrapping } from '../browser/names.js';
import { fill, h, refill } from '../dom.js';
import { follow } from '../live.js';
import { nameKey } from '../parts/audience.js';
import { computerChooser } from '../parts/chooser.js';
import { choice, facts, note, time } from '../widgets.js';
import { baseName } from '../words.js';

const states = {
  'up-to-date': 'Up to date.',
  'updating': 'Getting what is new.',
  'owner-away': 'Their computer is off. It goes on when they are back.',
  'refused': 'It is no longer shared with you. What you have stays.',
  'awaiting-consent': 'A part waits for their yes.',
  'new-terms': 'A part has new terms, which wait in your inbox.',
  'disk-full': 'Your disk is full. It goes on when there is room.',
  'try-later': 'A part cannot be had just now. It goes on by itself.',
};

/** The owner chose the album's name, so it must not pass for a folder that programs read, such as .ssh or bin. */
const folderName = (album, owner) => `${baseName(album.data)} from ${owner.plain}`.replace(/[/\\:*?"<>|]/g, '_').replace(/^\.+/, '');

async function start(album, owner, look) {
  const [target, removing] = [h('strong'), h('input', { type: 'checkbox' })];
  let dir;
  const where = await computerChooser(parent => {
    const slash = parent.startsWith('/') ? '/' : '\\';
    dir = `${parent.replace(/[/\\]$/, '')}${slash}${folderName(album, owner)}`;
    fill(target, wrapping(dir));
  });
  dialog({
    title: 'Follow this album',
    body: [
      h('p.muted', 'You get a copy on this computer, and new pictures arrive in it by themselves. Choose where to keep it.'), where,
      h('p.small', 'It goes into ', target),
      choice(removing, 'Delete what they delete', 'Otherwise your copy keeps everything.'),
    ],
    submit: 'Follow',
    async run() {
      const { data, purposes } = album;
      // Terms that have not been agreed to here wait in the inbox.
      const agree = look.obligations.length > 0 && !look.left_out?.some(part => part.cause === 'obligations');
      const followed = await call('follows/add', { owner: album.link ?? album.owner, data, purposes, dir, agree, delete: removing.checked });
      if (followed.agreed.some(each => !look.obligations.includes(each))) {
        await call('follows/remove', { dir });
        throw new Failure({ kind: 'changed', message: 'The terms have changed since you opened this album, so it is not followed. Open it again to read them.' });
      }
      toast('You follow this album now.');
    },
  });
}

function manage(followed) {
  dialog({
    title: 'You follow this album',
    body: [
      note(followed.problem ? 'warn' : 'good', states[followed.state] ?? followed.problem),
      facts([['Your copy', wrapping(followed.dir)], ['It holds', amount(followed)], followed.changed && ['Last change', time(followed.changed)]]),
      h('p.muted', 'If you stop, the files that you have stay where they are.'),
    ],
    submit: 'Stop following',
    run: () => call('follows/remove', { dir: followed.dir }),
  });
}

/** Returns the button that starts following, or says that the album is followed. */
export function followButton(album, owner, source, signal) {
  const element = h('span');
  const load = async () => (await query('follows')).find(each => each.owner === album.owner && nameKey(each.data) === nameKey(album.data)) ?? null;
  follow(signal, ['follow'], load, followed => refill(element, followed
    ? button('Following', () => manage(followed), { iconName: followed.problem ? 'info' : 'check' })
    : button('Follow', () => start(album, owner, source.look), { iconName: 'again' })));
  return element;
}

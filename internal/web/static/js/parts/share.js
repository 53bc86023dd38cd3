// The share dialog. All that is done in it is one change to the rules, made when it is saved.
import { button, copyable, toast } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { fill, h } from '../dom.js';
import { onChange } from '../live.js';
import { Draft } from '../share/draft.js';
import { picker } from '../share/picker.js';
import { shareList, surroundings } from '../share/rows.js';
import { detail, named, note, someone } from '../widgets.js';
import { baseName, few, sentence } from '../words.js';
import { audienceOf, barredBy, nameKey } from './audience.js';
import { editRules } from './changes.js';
import { isFile } from './names.js';
import { hierarchy } from './purposes.js';

async function load(data) {
  const [outline, people, groups, edges, file] = await Promise.all([query('policy/outline'), directory(), query('policy/groups'), query('edges'), isFile(data)]);
  const given = edges.filter(edge => edge.issuer === people.me.id);
  const draft = new Draft(data, { outline, people, groups, given, file, tree: hierarchy(outline.purposes) });
  return Object.assign(draft, { barred: await barredBy(draft.bars, people) });
}

/** Shows what else the node says of a change, such as a condition that another share undoes. Its advice names flags, and is left out. */
function notesOn({ notes = [] }, { outline, people }) {
  function inWords(whole, lead, id) {
    const rule = outline.rules.find(each => each.id === id);
    return `${lead} ${rule ? `the share with “${few(audienceOf(rule, people.nameOf))}”` : 'another share'} `;
  }
  const texts = notes.map(text => text.replace(/(^Those whom|, whatever) (\S+) /, inWords).replace(/ To (hold them to that|leave it out)\b.*$/s, ''));
  return [...new Set(texts)].map(text => note('warn', sentence(text)));
}

/** Lets the owner share a file or a folder, and change whom it is shared with. */
export async function openShare(data) {
  let draft = await load(data);
  const [body, linkPlace] = [h('div.stack.loose'), h('div.stack.tight')];

  function draw(...notes) {
    const changed = () => {
      adding.draw();
      current.draw();
      shown.update(0);
    };
    const adding = picker(draft, changed);
    const current = shareList(draft, changed);
    fill(body, notes, adding, current, surroundings(draft, current.draw));
  }

  async function copyLink() {
    const { link } = await call('link', { data });
    const box = copyable('Link', link);
    fill(linkPlace, box, detail('They paste it under “Shared with you”. It works only for those whom you share with.'));
    box.scrollIntoView({ block: 'start' });
    await box.copy();
  }

  // Taking someone off the list does not keep them out if another share lets them in.
  let readers;
  function stillIn({ losses }) {
    const dropped = draft.dropped();
    if (dropped.size === 0) return null;
    const place = h('div');
    readers ??= call('readers', { data });
    readers.then(({ access }) => {
      const kept = access.filter(each => !each.action && nameKey(each.data) === nameKey(data) && dropped.has(nameKey(each.person)) && !losses.some(loss => loss.id === each.id));
      const names = [...new Set(kept.map(each => each.person))];
      fill(place, names.length > 0 && note('warn', names.map((name, i) => [i > 0 && ', ', someone(name)]), ' can still get it through another share. To stop that, bar them under People.'));
    }, () => { readers = undefined; });
    return place;
  }

  draw();
  const wasShared = draft.entries.length > 0;
  const shown = await editRules({
    title: ['Share ', named(baseName(data))],
    look: 'share',
    body: [body, linkPlace],
    aside: button('Copy link', copyLink, { look: 'quiet', iconName: 'link' }),
    submit: wasShared ? 'Save' : 'Share',
    edit: () => draft.edit(),
    more: change => [notesOn(change, draft), stillIn(change)],
    done: () => toast(wasShared || draft.entries.length === 0 ? ['Saved who gets ', named(baseName(data)), '.'] : [named(baseName(data)), ' is shared.']),
  });

  async function catchUp() {
    const saving = () => shown.querySelector('footer .primary').ariaDisabled;
    const fresh = await load(data);
    if (saving() || shown.closed.aborted) return;
    if (fresh.outline.version !== draft.outline.version) {
      const lost = draft.steps().length > 0;
      draft = fresh;
      draw(lost && note('warn', 'What you share was changed elsewhere. This is how it stands now, without what you had not saved.'));
    }
    readers = undefined;
    shown.update();
  }
  // If tacnode is gone, saving says so.
  onChange(shown.closed, ['policy', 'edges'], () => catchUp().catch(() => {}));
}

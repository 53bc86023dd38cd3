// Ways to what is not among the albums: a link, a name, and a web site.
import { dialog } from '../actions.js';
import { Failure, call, query } from '../api.js';
import { h } from '../dom.js';
import { field, go, select, suggesting, textInput } from '../widgets.js';
import { fetchTicket } from './asking.js';
import { albumAddress, withPlaces } from './cards.js';

const offered = new Map();

/** Returns what the owner answered for a link, if it has been opened since the page was loaded. */
export const offeredAt = link => offered.get(link);

/** Returns the albums that a link leads to. Only their owner knows for which purposes they are shared. */
export async function albumsAt(link, signal) {
  const { owner, data, purposes } = await call('link/read', { link }, signal).catch(error => {
    throw error.kind === 'invalid' ? new Failure({ kind: error.kind, message: 'That is not a whole link. It starts with tac://, and you need all of it.' }) : error;
  });
  const { items, claim, may_add: places = [] } = await call('offers/page', { owner: link, under: data, purposes }, signal);
  const top = item => data ?? item.name.split('/')[0];
  const albums = [...Map.groupBy(items, item => JSON.stringify([top(item), item.purposes])).values()]
    .map(([item]) => ({ data: top(item), folder: item.name !== top(item), purposes: item.purposes, awaits_consent: item.awaits_consent }));
  const theirs = each => ({ ...each, owner, claim, link });
  offered.set(link, { albums: albums.map(theirs), may_add: places.map(theirs) });
  return withPlaces(offered.get(link));
}

export function openLink() {
  const input = textInput({ placeholder: 'tac://…', required: true });
  dialog({
    title: 'Open a link',
    body: field('Link', input, 'Paste the link that someone sent you.'),
    submit: 'Open',
    async run(signal) {
      const link = input.value.trim();
      const albums = await albumsAt(link, signal).catch(error => {
        throw error.kind === 'unreachable' ? new Failure({ kind: error.kind, message: 'Their computer is off, or not online. Try the link again later.' }) : error;
      });
      if (albums.length === 0) throw new Failure({ kind: 'refused', message: 'Nothing at this link is shared with you. Ask the person who sent it.' });
      if (albums.length === 1) go('shared/album', albumAddress(albums[0]));
      else go('shared', { link });
    },
  });
}

async function askFor({ title, lead, submit }, people, ask) {
  const { purposes: known } = await query('policy/outline');
  const [person, data, purpose] = [select(people), textInput({ required: true }), textInput({ required: true, value: 'personal' })];
  const shown = dialog({
    title,
    body: [h('p.muted', lead), field('From', person), field('Name', data), field('What you want it for', suggesting(purpose, known.map(({ name }) => name)))],
    submit,
    run() {
      shown.close();
      const purposes = purpose.value.split(',').map(word => word.trim()).filter(Boolean);
      ask({ owner: person.value, ownerName: person.selectedOptions[0].text, data: data.value.trim(), purposes });
    },
  });
}

/** `people` holds the [id, label] of those who can be asked. */
export const askByName = people => askFor({ title: 'Ask by name', lead: 'Not all that you may get has to be listed. If someone told you a name, ask for it here.', submit: 'Ask' },
  people, album => go('shared/album', albumAddress(album)));

export const visitSite = people => askFor({ title: 'Visit a web site', lead: 'If they keep a private web site, you get a link into it that works once. Name the page, as in blog/2026.', submit: 'Ask' },
  people, fetchTicket);

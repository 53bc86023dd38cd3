// Albums, as cards with a cover.
import { fileName } from '../browser/names.js';
import { thumbnail } from '../browser/thumbnail.js';
import { h } from '../dom.js';
import { covers } from '../parts/audience.js';
import { href } from '../widgets.js';
import { baseName, count, list, size } from '../words.js';

/** Returns the parameters of an album's screen. `link` is set if only a link tells where its owner is. */
export const albumAddress = ({ owner, data, purposes, link, addOnly }) => ({ owner, data, purposes: purposes.join(','), ...(link && { link }), ...(addOnly && { add: 1 }) });

/** Returns the albums, and as albums too the folders that take files but show none. */
export function withPlaces({ albums, may_add: places = [] }) {
  const isShown = place => albums.some(album => album.owner === place.owner && !album.awaits_consent && covers(album.data, place.data));
  return [...albums, ...places.filter(place => !isShown(place)).map(place => ({ ...place, addOnly: true }))];
}

function news(album) {
  if (album.awaits_consent) return undefined;
  if (album.unseen) return 'New';
  return album.new_files > 0 ? `${album.new_files.toLocaleString('en')} new` : album.changed && 'Changed';
}

function about(album) {
  if (album.awaits_consent) return 'Ask to see it';
  if (album.addOnly) return 'You can add to it';
  if (album.files === undefined) return 'Shared with you';
  return album.folder ? count(album.files, 'file') : size(album.size);
}

function coverURL(base, { cover, owner, data, purposes, modified }) {
  return cover && `${base}cover?${new URLSearchParams([['owner', owner], ['data', data], ...purposes.map(purpose => ['purpose', purpose]), ['v', modified]])}`;
}

/** Returns the cards: what is new first, and then the newest. */
export function albumCards(albums, describe, base) {
  const time = album => Date.parse(album.modified) || 0;
  const nameOf = album => JSON.stringify([album.owner, album.data, album.addOnly]);
  const parts = Map.groupBy(albums, nameOf);
  return albums.toSorted((a, b) => Boolean(news(b)) - Boolean(news(a)) || time(b) - time(a)).map(album => () => {
    const owner = describe(album);
    const cover = thumbnail(album.awaits_consent ? 'waiting' : album.addOnly ? 'adding' : album.folder ? 'folder' : 'other', coverURL(base, album));
    return [
      cover,
      h('h2', h('a.cover', { href: href('shared/album', albumAddress(album)) }, fileName(baseName(album.data)))),
      news(album) && h('span.news', news(album)),
      h('p.small.muted', about(album), parts.get(nameOf(album)).length > 1 && ` · for ${list(album.purposes)}`),
      h('p.from', owner.avatar(), h('span', owner.name(), h('span.muted', ' · ', h('bdi', owner.connection)))),
    ];
  });
}

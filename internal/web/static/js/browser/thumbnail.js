// A small picture, over an icon that stays if the picture does not come.
import { h } from '../dom.js';
import { icon } from '../icons.js';

const icons = { folder: 'folder', picture: 'picture', video: 'video', sound: 'sound', text: 'text', waiting: 'clock', adding: 'upload' };
export const kindIcon = kind => icon(icons[kind] ?? 'file');

/** onMissing is called if the picture fails to come. */
export function thumbnail(kind, url, onMissing) {
  const picture = url && h('img', {
    alt: '', draggable: 'false', decoding: 'async', src: url,
    onload: () => picture.classList.add('loaded'),
    onerror() {
      picture.remove();
      onMissing?.();
    },
  });
  return h('div.thumbnail', { 'data-kind': kind }, kindIcon(kind), picture);
}

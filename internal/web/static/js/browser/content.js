// One file, as large as the viewer can show it. Nothing here can run: HTML and SVG show as their source.
import { button } from '../actions.js';
import { fill, h } from '../dom.js';
import { textOf } from '../text.js';
import { baseName, sentence, size } from '../words.js';
import { saveEntries } from './saving.js';
import { previewURL } from './source.js';
import { kindIcon } from './thumbnail.js';

const mostText = 256 << 10;

/** Returns the element that shows an entry. What it loads or plays stops when signal ends. */
export function content(source, entry, signal) {
  const element = h('div.showing');
  const label = baseName(entry.name);
  const original = source.url('original', ['name', entry.name]);
  const instead = text => signal.aborted || fill(element, h('div.unshown', kindIcon(entry.kind), h('p', text),
    button(`Download (${size(entry.size)})`, () => saveEntries(source, '', [entry]), { look: 'primary', iconName: 'get' })));
  // An element does not say why it failed. If it is that the owner has gone or no longer shares, the look says so.
  const cannot = () => signal.aborted || source.renew().then(() => instead('This file cannot be shown here. You can try to download it.'),
    error => fill(element, h('div.unshown', kindIcon(entry.kind), h('p', { role: 'alert' }, sentence(error.message)))));

  function picture() {
    const small = entry.preview && h('img.rough', { alt: '', src: previewURL(source, entry), onerror: () => small.remove() });
    // A preview is still, and a GIF may move.
    const src = entry.preview && !/\.gif$/i.test(label) ? previewURL(source, entry, 'screen') : original;
    const large = h('img', { alt: label, draggable: 'false', src, onload: () => small && small.remove(), onerror: cannot });
    signal.addEventListener('abort', () => large.complete || large.removeAttribute('src'));
    fill(element, small, large);
  }

  function player(tag) {
    const media = h(tag, { controls: true, autoplay: true, playsinline: true, 'aria-label': label, src: original, onerror: cannot });
    signal.addEventListener('abort', () => {
      media.removeAttribute('src');
      media.load();
    });
    fill(element, tag === 'audio' ? h('div.unshown', kindIcon('sound'), media) : media);
  }

  async function text() {
    if (entry.size === 0) return instead('This file is empty.');
    const response = await fetch(original, { headers: { Range: `bytes=0-${mostText - 1}` }, signal });
    if (!response.ok || response.status === 204) return cannot();
    const cut = entry.size > mostText;
    const words = textOf(new Uint8Array(await response.arrayBuffer()).subarray(0, mostText), cut);
    if (words === null) return cannot();
    return fill(element, h('div.sheet', { tabindex: 0, role: 'region', 'aria-label': label },
      h('pre', { dir: 'auto' }, words), cut && h('p.muted', 'This is only the start. Download the file to read all of it.')));
  }

  const show = { picture, video: () => player('video'), sound: () => player('audio'), text: () => text().catch(cannot) }[entry.kind];
  if (show) show();
  else instead('This kind of file is not shown here. Download it to open it.');
  return element;
}

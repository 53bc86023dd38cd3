// An owner's terms, in the words in which they are agreed to.
import { button } from '../actions.js';
import { fromBase64 } from '../api.js';
import { h, saveFile } from '../dom.js';
import { icon } from '../icons.js';
import { textOf } from '../text.js';
import { detail } from '../widgets.js';
import { baseName, obligation } from '../words.js';

function termsBox(bytes, name) {
  const text = textOf(bytes);
  return text === null
    ? h('div.cluster', detail('The terms are not plain text.'), button('Save the terms to read them', () => saveFile(bytes, baseName(name))))
    : h('pre.terms', { tabindex: 0, role: 'group', 'aria-label': 'The owner’s terms' }, text);
}

export function duties({ obligations, terms }) {
  return [
    h('ul.duties', [...new Set(obligations.map(text => obligation(text).sentence))].map(words => h('li', icon('check'), h('span', words)))),
    terms && termsBox(fromBase64(terms), obligations.find(text => text.startsWith('agree('))?.slice('agree('.length, -1) ?? 'terms'),
  ];
}

export const offer = agreement => [h('p', 'It is yours if you agree to this. Both of you keep a signed receipt.'), duties(agreement)];

// Choosing and dropping files. Each way gives {files, left}: files as {path, file}, and what is left out as {path, why}.
import { showFailure } from '../actions.js';
import { h } from '../dom.js';
import { icon } from '../icons.js';

// Nobody who picks a folder sees these in it, so nobody means to share them.
const isHidden = name => /^(\.|~\$|thumbs\.db$|desktop\.ini$)/i.test(name);
const hidden = path => ({ path, why: 'It is a hidden file.', harmless: true });

function fromInput(chosen) {
  const all = [...chosen].map(file => ({ path: file.webkitRelativePath || file.name, file }));
  const { files = [], left = [] } = Object.groupBy(all, ({ path }) => (path.split('/').slice(1).some(isHidden) ? 'left' : 'files'));
  return { files, left: left.map(({ path }) => hidden(path)) };
}

/** Opens the system's dialog for files, or for one folder. */
export function pick({ folder }, onPicked) {
  document.querySelector('input.picker')?.remove();
  const input = h('input.picker', { type: 'file', multiple: true, webkitdirectory: folder, hidden: true, onchange: () => onPicked(fromInput(input.files)) });
  document.body.append(input);
  input.click();
}

async function walk(entry, picked) {
  const path = entry.fullPath.slice(1);
  try {
    if (entry.isFile) {
      picked.files.push({ path, file: await new Promise((resolve, reject) => entry.file(resolve, reject)) });
      return;
    }
    const reader = entry.createReader();
    for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length > 0;) {
      for (const child of batch) {
        if (isHidden(child.name)) picked.left.push(hidden(child.fullPath.slice(1)));
        else await walk(child, picked);
      }
    }
  } catch {
    picked.left.push({ path, why: 'It cannot be read.' });
  }
}

async function fromDrop(transfer) {
  const entries = [...transfer.items].map(item => item.webkitGetAsEntry()).filter(Boolean);
  const picked = fromInput(entries.length === 0 ? transfer.files : []);
  for (const entry of entries) await walk(entry, picked);
  return picked;
}

/** Takes files that are dropped anywhere in the window, until signal ends. It returns the hint that shows meanwhile. */
export function dropTarget(text, onPicked, signal) {
  const hint = h('div.dropping', { hidden: true }, h('p', icon('upload'), h('span', text)));
  const wanted = event => event.dataTransfer.types.includes('Files') && !document.querySelector('dialog[open]');
  addEventListener('dragover', event => { hint.hidden = !wanted(event); }, { signal });
  addEventListener('dragleave', event => { hint.hidden ||= !event.relatedTarget; }, { signal });
  addEventListener('drop', event => {
    hint.hidden = true;
    if (wanted(event)) fromDrop(event.dataTransfer).then(onPicked).catch(showFailure);
  }, { signal });
  return hint;
}

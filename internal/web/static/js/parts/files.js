// The owner's files: dropping them in, and the list of them.
import { button, copyable, dialog, showFailure, toast } from '../actions.js';
import { Failure, call, put } from '../api.js';
import { fill, h, refill } from '../dom.js';
import { follow } from '../live.js';
import { card, detail, failureNote, href, named, rows, tile, time } from '../widgets.js';
import { count, size } from '../words.js';
import { fetchData } from './fetching.js';
import { openShare } from './share.js';

/** Returns the name of each file and of each folder above one. */
export function dataNames(resources) {
  const names = resources.flatMap(({ name }) => name.split('/').map((_, i, parts) => parts.slice(0, i + 1).join('/')));
  return [...new Set(names)].sort();
}

/** Yields [path, file] for a dropped file, or for all in a dropped folder that is not hidden. */
async function* walk(entry) {
  if (entry.isFile) {
    yield [entry.fullPath.slice(1), await new Promise((resolve, reject) => entry.file(resolve, reject))];
    return;
  }
  const reader = entry.createReader();
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length > 0;) {
    for (const child of batch) if (!child.name.startsWith('.')) yield* walk(child);
  }
}

function dropZone(folder) {
  const progress = h('p.small', { role: 'status' });
  const inFolder = path => (folder ? `${folder}/${path}` : path);
  async function store(files) {
    try {
      for (const [i, [path, file]] of files.entries()) {
        fill(progress, 'Adding ', named(path), ` (${i + 1} of ${files.length})…`);
        await put(inFolder(path), file).catch(error => {
          throw new Failure({ kind: error.kind, message: `Could not add “${path}”: ${error.message}${i > 0 ? `\nThe ${count(i, 'file')} before it went in` : ''}` });
        });
      }
      toast(`Added ${count(files.length, 'file')}.`);
    } finally {
      fill(progress);
    }
  }
  async function add(files) {
    const key = name => name.normalize().toLowerCase();
    const held = new Set((await call('resources/list')).map(resource => key(resource.name)));
    const clashes = files.filter(([path]) => held.has(key(inFolder(path))));
    if (clashes.length === 0) return store(files);
    dialog({
      title: clashes.length === 1 ? ['Replace ', named(clashes[0][0]), '?'] : `Replace ${clashes.length} files?`,
      body: h('p.muted', 'The old content is gone for good, and whoever could get it can get the new.'),
      submit: 'Replace', danger: true, run: () => store(files),
    });
  }
  const picker = h('input', {
    type: 'file', multiple: true, hidden: true,
    onchange: () => add([...picker.files].map(file => [file.name, file])).catch(showFailure).finally(() => { picker.value = ''; }),
  });
  async function dropped(transfer) {
    const entries = [...transfer.items].map(item => item.webkitGetAsEntry()).filter(Boolean);
    const files = entries.length === 0 ? [...transfer.files].map(file => [file.name, file]) : [];
    for (const entry of entries) files.push(...await Array.fromAsync(walk(entry)));
    if (files.length > 0) await add(files);
  }
  const zone = h('div.drop', {
    ondragover: () => zone.classList.add('over'),
    ondragleave: () => zone.classList.remove('over'),
    ondrop: event => {
      zone.classList.remove('over');
      dropped(event.dataTransfer).catch(showFailure);
    },
  }, h('p', 'Drop files or folders here'), button('Choose files', () => picker.click()), picker, progress);
  return zone;
}

/** Returns what lies directly in a folder: its folders, and then its files. */
function contents(resources, folder) {
  const depth = folder ? folder.split('/').length : 0;
  const groups = Map.groupBy(resources, resource => resource.name.split('/').slice(0, depth + 1).join('/'));
  return [...groups].map(([name, inside]) => ({ name, label: name.split('/').pop(), inside, isFolder: inside.some(resource => resource.name !== name) }))
    .sort((a, b) => b.isFolder - a.isFolder || a.label.localeCompare(b.label, undefined, { numeric: true }));
}

async function showLink(name) {
  const { link } = await call('link', { data: name });
  dialog({
    title: ['A link to ', named(name)],
    body: [h('p.muted', 'The link only says where to ask. Whoever opens it under Get still has to meet your rules.'), copyable('Link', link)],
  });
}

function remove({ name, inside, isFolder }) {
  dialog({
    title: ['Remove ', named(name), isFolder && ` and the ${count(inside.length, 'file')} in it`, '?'],
    body: h('p.muted', 'Your node deletes its copy. The rules for this name stay, and apply to whatever you put there later.'),
    submit: 'Remove', danger: true, run: () => call('resources/remove', { data: name }),
  });
}

function row(item, me) {
  const { name, label, inside, isFolder } = item;
  const bytes = size(inside.reduce((sum, resource) => sum + resource.size, 0));
  const save = () => fetchData({ owner: me.id, ownerName: 'your node', data: name, purposes: ['general'] });
  return [
    tile(isFolder ? 'folder' : 'file'),
    h('div.grow',
      isFolder ? h('a', { href: href('sharing', { folder: name }) }, named(label)) : button(named(label), save, { look: 'inline.plain', label: `Download ${label}` }),
      detail(isFolder ? `${count(inside.length, 'file')} · ${bytes}` : [bytes, inside[0].modified && [h('span.dot', ' · '), time(inside[0].modified)]])),
    h('div.cluster',
      button('Share', () => openShare(name), { label: `Share ${label}` }),
      button(null, () => showLink(name), { look: 'quiet', iconName: 'link', label: `Link to ${label}` }),
      button(null, () => remove(item), { look: 'quiet', iconName: 'trash', label: `Remove ${label}` })),
  ];
}

export function filesCard(folder, me, signal) {
  const body = h('div.files');
  const view = {};
  follow(signal, ['resources'], () => call('resources/list', { data: folder }), resources => refill(body, resources.length > 0
    ? rows(contents(resources, folder), item => row(item, me), view)
    : h('p.pad.muted', 'Nothing here yet. What you add stays on this computer, and is yours alone until a rule covers its name.')),
  error => fill(body, failureNote(error)));
  const parts = folder ? folder.split('/') : [];
  const crumbs = ['Files', ...parts].map((part, i) => (i === parts.length ? h('bdi', part)
    : [h('a', { href: href('sharing', { folder: parts.slice(0, i).join('/') }) }, h('bdi', part)), ' / ']));
  return card(crumbs, null, dropZone(folder), body);
}

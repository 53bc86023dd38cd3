// Looking through files that someone has sent, before keeping or deleting them.
import { call } from '../api.js';
import { browser } from '../browser/browser.js';
import { folderScreen, foldersAbove } from '../browser/heading.js';
import { openSource } from '../browser/source.js';
import { deliveryButtons, sent } from '../parts/deliveries.js';
import { empty, go, href } from '../widgets.js';
import { baseName } from '../words.js';

export async function deliveryScreen({ id = '', folder = '' }, signal) {
  const [{ notice }, source] = await Promise.all([call('inbox/delivery', { id }), openSource({ delivery: id }, signal)]);
  const folderLink = name => href('inbox/delivery', { id, folder: name });
  const files = await browser({ source, folder, folderLink, nothing: () => empty('folder', 'Empty', 'Nothing was sent in this folder.'), onListing() {} }, signal);
  const top = 'Sent to you';
  return folderScreen({
    crumbs: [['Inbox', href('inbox')], ...(folder ? [[top, folderLink('')], ...foldersAbove(folder, '', folderLink)] : [])],
    title: baseName(folder) || top,
    lead: [sent(notice), ' What you keep is seen by all who have that folder.'],
    actions: deliveryButtons(notice, () => go('inbox')),
  }, files);
}

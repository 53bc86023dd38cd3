// Whose an album is, and how the user is connected to them.
import { query } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { avatar, named } from '../widgets.js';
import { shortName } from '../words.js';

/** Returns a function that describes an owner, given their id and perhaps their claim. */
export async function loadOwners() {
  const [{ me, contacts }, edges] = await Promise.all([directory(), query('edges')]);
  const byID = new Map(contacts.map(contact => [contact.id, contact]));
  const types = new Map(edges.filter(edge => edge.issuer === me.id).map(edge => [edge.subject, edge.type]));
  function describe({ owner, claim }) {
    const contact = byID.get(owner);
    const plain = contact?.name ?? claim?.name ?? shortName(owner);
    return {
      plain,
      avatar: () => avatar(contact?.name ?? claim?.name ?? owner),
      // Anybody can call themselves anything, so only a nickname goes without quotes.
      name: () => (contact || !claim?.name ? named(contact?.name ?? owner) : h('span', { title: owner }, '“', h('bdi', claim.name), '”')),
      connection: contact ? `your ${types.get(owner) ?? 'contact'}` : claim?.connection?.replace(/^vouches for /, 'knows ') ?? 'no known connection',
    };
  }
  return Object.assign(describe, { contacts });
}

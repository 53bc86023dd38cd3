// Who is who: the owner and the contacts.
import { call, query } from './api.js';
import { shortName } from './words.js';

export async function directory() {
  const [{ id, name }, contacts] = await Promise.all([query('identity'), query('contacts')]);
  contacts.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  const names = new Map(contacts.map(contact => [contact.id, contact.name])).set(id, 'You');
  const ids = new Map(contacts.map(contact => [contact.name.toLowerCase(), contact.id]));
  return { me: { id, name }, contacts, nameOf: peer => names.get(peer) ?? shortName(peer), idOf: text => ids.get(text.toLowerCase()) ?? text };
}

/** Returns a person by id. One who is no contact has what they called themselves when they last asked for something. */
export async function personOf(id, { contacts }) {
  const contact = contacts.find(each => each.id === id);
  if (contact || shortName(id) === id) return { id, name: contact?.name ?? id };
  return { id, name: id, claim: (await call('log', { peer: id, limit: 20 })).findLast(entry => entry.claim)?.claim };
}

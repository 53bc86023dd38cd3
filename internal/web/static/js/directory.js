// Who is who: the owner and the contacts.
import { query } from './api.js';
import { shortName } from './words.js';

export async function directory() {
  const [{ id, name }, contacts] = await Promise.all([query('status'), query('contacts')]);
  contacts.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  const names = new Map(contacts.map(contact => [contact.id, contact.name])).set(id, 'You');
  return { me: { id, name }, contacts, nameOf: peer => names.get(peer) ?? shortName(peer) };
}

// The key that, with the cookie, opens the API. Unlike a cookie, storage is private to this port.

const item = 'tacnode-key';
const handed = location.hash.match(/^#key=([\w-]+)$/);
if (handed) {
  localStorage.setItem(item, handed[1]);
  history.replaceState(null, '', '/');
}

export const key = () => localStorage.getItem(item) ?? '';

export function logOut() {
  localStorage.removeItem(item);
  location.reload();
}

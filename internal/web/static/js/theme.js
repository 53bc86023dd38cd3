// Light or dark: the system's choice, unless the owner has made their own.

const item = 'tacnode-theme';
const changes = new EventTarget();

export const theme = () => localStorage.getItem(item) ?? '';

export function setTheme(name) {
  localStorage.setItem(item, name);
  document.documentElement.dataset.theme = name;
  changes.dispatchEvent(new Event('change'));
}

export function onTheme(signal, listener) {
  for (const source of [changes, matchMedia('(prefers-color-scheme: dark)')]) source.addEventListener('change', listener, { signal });
}

document.documentElement.dataset.theme = theme();

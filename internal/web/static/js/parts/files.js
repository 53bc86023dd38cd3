// The names of the owner's data.

/** Returns the name of each file and of each folder above one. */
export function dataNames(resources) {
  const names = resources.flatMap(({ name }) => name.split('/').map((_, i, parts) => parts.slice(0, i + 1).join('/')));
  return [...new Set(names)].sort();
}

// Whom a name is shared with, in words, as the rules have it.
import { query } from '../api.js';
import { directory, personOf } from '../directory.js';
import { h } from '../dom.js';
import { icon } from '../icons.js';
import { circleName, few, shortName } from '../words.js';

export const nameKey = name => name.normalize().toLowerCase();

/** Reports whether a name is that folder, or lies in it. */
export const covers = (folder, name) => folder === '*' || `${nameKey(name)}/`.startsWith(`${nameKey(folder)}/`);

export const actionsOf = rule => rule.actions ?? ['read'];
export const hasEnded = rule => Boolean(rule.until) && new Date(rule.until) <= Date.now();

/** Returns the allow rules that reach a name, from the top down. One with `only` stops those above it, for its actions. */
export function reaching(rules, data) {
  const above = rules.filter(rule => !rule.deny && covers(rule.data, data)).sort((a, b) => a.data.length - b.data.length);
  const stopped = (rule, action) => above.some(other => other.mode === 'only' && !covers(other.data, rule.data) && actionsOf(other).includes(action));
  // A rule that is not a plain share may leave the name out for some of its people alone.
  return above.filter(rule => !rule.nobody && !actionsOf(rule).every(action => stopped(rule, action)) && !(rule.share && rule.except?.some(name => covers(name, data))));
}

/** Reports whether some of the rules that reach a name count only for those who meet another too. */
export function isNarrowed(rules, data) {
  const ids = reaching(rules, data).map(rule => rule.id);
  return rules.some(rule => covers(rule.data, data) && rule.narrows?.some(id => ids.includes(id)));
}

/** Returns whom a rule is for, a few words for each. */
export function audienceOf({ share, anyone }, nameOf) {
  if (!share) return [anyone ? 'anyone' : 'others'];
  return share.with?.map(nameOf) ?? [circleName(share.type, share.depth)];
}

/** Returns the names of those whom some bars keep out. `people` is the directory. */
export async function barredBy(bars, people) {
  const ids = new Set(bars.flatMap(rule => rule.barred?.map(people.idOf) ?? 'some others'));
  const barred = await Promise.all([...ids].map(id => personOf(id, people)));
  return barred.map(({ name, claim }) => (claim?.name ? `“${claim.name}” (${shortName(name)})` : name));
}

/**
 * Reads the rules once, and returns a function that makes a line such as "Shared with Ana and friends" for a name.
 * The line's `shared` is false if no rule reaches the name or anything in it. Load it again after a `policy` event.
 */
export async function loadSharedWith() {
  const [{ rules }, { nameOf }] = await Promise.all([query('policy/outline'), directory()]);
  function sharedWith(data) {
    const names = [...new Set(reaching(rules, data).filter(rule => !hasEnded(rule)).flatMap(rule => audienceOf(rule, nameOf)))];
    const shared = names.length > 0 || rules.some(rule => !rule.deny && !rule.nobody && !hasEnded(rule) && covers(data, rule.data));
    const text = names.length > 0 ? `Shared with ${isNarrowed(rules, data) ? 'at most ' : ''}${few(names.map(name => `\u2068${name}\u2069`))}` : shared ? 'Partly shared' : 'Only you';
    return Object.assign(h(`span.shared-with.${shared ? 'on' : ''}`, icon(shared ? 'people' : 'lock'), h('span', text)), { shared });
  }
  // A live region draws again only when the JSON of what it has loaded differs.
  return Object.assign(sharedWith, { toJSON: () => rules });
}

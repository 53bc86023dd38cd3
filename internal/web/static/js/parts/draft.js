// Turns a rule that the form has built into one change to the policy. The form
// only ever adds, so the rules that it cannot show stay as they are.

/** Returns the allow rules on exactly that name to which a new one could be an alternative. */
export function widenable(outline, data) {
  const key = name => name.normalize().toLowerCase().replace(/^\/+|\/+$/g, '');
  return outline.rules.filter(rule => !rule.deny && !rule.mode && !rule.actions && rule.widens.length === 0 && key(rule.data) === key(data));
}

/** Returns the policy edit that adds a rule, given in the outline's form. `apart` keeps it from widening other rules. */
export function editFor({ data, deny, anyone, peer, relationship, purposes, obligations, widens }, apart) {
  if (relationship?.of === 'me' && !deny && !apart && obligations.length === 0) {
    const { type, depth, trust } = relationship;
    return { share: { data, type, depth, trust, purposes } };
  }
  const unlessEmpty = items => (items.length > 0 ? items : undefined);
  const condition = anyone ? 'anyone' : peer ? { peer } : { ...relationship, trust: relationship.trust || undefined };
  const rule = { data, purposes: unlessEmpty(purposes), [deny ? 'deny' : 'allow']: condition, obligations: unlessEmpty(obligations), widens: unlessEmpty(widens) };
  return { add: pairs(rule).join('\n') };
}

const pairs = object => Object.entries(object).filter(([, value]) => value !== undefined).map(([key, value]) => `${key}: ${yaml(value)}`);

/** Writes a value on one line. All but plain words are quoted, so that no name is read as syntax. */
function yaml(value) {
  if (Array.isArray(value)) return `[${value.map(yaml).join(', ')}]`;
  if (typeof value === 'object') return `{${pairs(value).join(', ')}}`;
  return /^(?!null$)[a-z][\w./()-]*$/i.test(value) ? value : JSON.stringify(value);
}

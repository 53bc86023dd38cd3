// Keeping someone out, whatever is shared, and letting them in again.
import { button, toast } from '../actions.js';
import { query } from '../api.js';
import { h } from '../dom.js';
import { field, named, select, someone } from '../widgets.js';
import { reaching } from './audience.js';
import { editRules } from './changes.js';

/** Bars a person, who need not be a contact. With data, it starts at the shared folder that holds it. */
export async function bar({ id, name, claim }, data, done) {
  const { rules } = await query('policy/outline');
  const album = data && (reaching(rules, data).at(-1)?.data ?? data);
  const names = new Set([album, data, ...rules.filter(rule => !rule.deny && !rule.nobody).map(rule => rule.data).sort()].filter(Boolean));
  const from = select([['', 'Everything, now and later'], ...[...names].map(each => [each, each])], album);
  await editRules({
    title: ['Bar ', someone(name, claim), '?'],
    body: [h('p.muted', 'They are kept out whatever you share, and are not told. What they have already got stays with them.'), field('From', from)],
    submit: 'Bar them',
    danger: true,
    edit: () => ({ bar: { name: id, data: from.value } }),
    async done() {
      toast(someone(name, claim), ' is barred. You can lift that under People.');
      await done?.();
    },
  });
}

/** Returns each bar by name, as {id, data}. The id is a group's name for a group, and data is absent for everything. */
export function barsIn({ rules }, { idOf }) {
  return rules.flatMap(rule => (rule.barred ?? []).map(name => ({ id: idOf(name), data: rule.data === '*' ? undefined : rule.data })));
}

export const barredFrom = ({ data }) => ['Barred from ', data ? named(data) : h('strong', 'everything')];

export function unbarButton({ id, data }, { name, claim }) {
  const unbar = () => editRules({
    title: ['Lift the bar on ', someone(name, claim), '?'],
    body: h('p.muted', 'They then get whatever you share with them', data && [' of ', named(data)], '.'),
    submit: 'Lift the bar',
    edit: () => ({ unbar: { name: id, data } }),
    done: change => toast(change.notes ? 'That bar is lifted. Another one stays.' : 'The bar is lifted.'),
  });
  return button('Lift the bar', unbar, { label: `Lift the bar on ${name} from ${data ?? 'everything'}` });
}

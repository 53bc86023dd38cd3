// A dialog that offers a few ways to go on.
import { button, dialog } from '../actions.js';
import { h } from '../dom.js';
import { tile } from '../widgets.js';

/** Each way is [icon, label, hint, work]. */
export function offerWays(title, ways) {
  const shown = dialog({
    title,
    body: h('ul.ways', ways.filter(Boolean).map(([iconName, label, hint, work]) => h('li', tile(iconName, 'good'), h('div.grow',
      button(label, () => {
        shown.close();
        return work();
      }, { look: 'inline.cover' }),
      h('p.small.muted', hint))))),
  });
}

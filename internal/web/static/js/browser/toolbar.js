// Searching, sorting, and the choice of grid or list.
import { button } from '../actions.js';
import { h } from '../dom.js';
import { icon } from '../icons.js';
import { searchInput, select } from '../widgets.js';

const orders = {
  name: ['By name', { sort: 'name' }],
  newest: ['Newest first', { sort: 'modified', descending: true }],
  oldest: ['Oldest first', { sort: 'modified' }],
  largest: ['Largest first', { sort: 'size', descending: true }],
};

/** Its query() is what to ask for, and asList() how to show it. The order and the layout are kept for next time. */
export function toolbar({ onQuery, onLayout, onSelect }) {
  const search = searchInput('Search', onQuery);
  const order = select(Object.entries(orders).map(([value, [label]]) => [value, label]), localStorage.getItem('tacnode-order'), {
    'aria-label': 'Order',
    onchange() {
      localStorage.setItem('tacnode-order', order.value);
      onQuery();
    },
  });
  let asList = localStorage.getItem('tacnode-layout') === 'list';
  const layout = h('button.quiet', {
    type: 'button',
    onclick() {
      asList = !asList;
      localStorage.setItem('tacnode-layout', asList ? 'list' : 'grid');
      showLayout();
      onLayout();
    },
  });
  function showLayout() {
    layout.title = layout.ariaLabel = asList ? 'Show as a grid' : 'Show as a list';
    layout.replaceChildren(icon(asList ? 'grid' : 'log'));
  }
  showLayout();
  const element = h('div.toolbar', h('div.search', icon('search'), search), order, layout, button(h('span', 'Select'), onSelect, { look: 'quiet.select', iconName: 'tick' }));
  return Object.assign(element, { query: () => ({ search: search.value.trim(), ...orders[order.value][1] }), asList: () => asList });
}

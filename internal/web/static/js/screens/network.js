// The network as this node knows it: a drawing, and the same as a list.
import { button } from '../actions.js';
import { query } from '../api.js';
import { directory } from '../directory.js';
import { fill, h, refill } from '../dom.js';
import { follow } from '../live.js';
import { neighbourhood } from '../parts/neighbourhood.js';
import { detail, edgeChip, empty, failureNote, href, named, remember, rows, screen, searchInput, suggesting, typeColour } from '../widgets.js';
import { count } from '../words.js';

export async function networkScreen({ centre }, signal) {
  // The library is large, and only this screen needs it.
  const { drawing, isNarrow } = await import('../parts/drawing.js');
  const canvas = h('div.drawing', { role: 'img', 'aria-label': 'A drawing of the network. The list below it says the same.' });
  const [legend, finder, caption, pager] = [h('div.cluster.legend.grow', { role: 'group', 'aria-label': 'Types to show' }), h('div'), h('p.small.muted.grow', { role: 'status' }), h('div.cluster')];
  const listed = h('div');
  const nothing = h('div.card', { hidden: true }, empty('network', 'No trust to draw yet',
    'Once you vouch for someone, or someone vouches for you, you see it here, together with those whom they vouch for.',
    h('a.button.primary', { href: href('people') }, 'Go to People')));
  const search = searchInput('Centre on a person', () => {
    const found = known.people.contacts.find(contact => contact.name.toLowerCase() === search.value.trim().toLowerCase());
    if (found) centreOn(found.id);
  });
  const whole = h('div.stack', { hidden: true },
    h('section.card', h('header', legend, finder), canvas,
      h('div.drawing-tools', caption, pager, h('div.cluster',
        button(null, () => picture.zoom(0.8), { look: 'quiet', iconName: 'minus', label: 'Zoom out' }),
        button(null, () => picture.zoom(1.25), { look: 'quiet', iconName: 'plus', label: 'Zoom in' }),
        button('Fit', () => picture.fit(), { look: 'quiet' })))),
    detail('An arrow points at the person who is vouched for, and is dashed until they accept. Click someone to centre on them; “+3” counts their links that are not drawn.'),
    h('details.card', h('summary', 'The same as a list'), listed));
  const hiddenTypes = new Set();
  let known, picture, page = 0;

  function centreOn(id) {
    [centre, page] = [id, 0];
    remember('network', { centre });
    draw();
  }

  function draw() {
    const { me, contacts, nameOf } = known.people;
    const middle = centre ?? me.id;
    const room = isNarrow(canvas.clientWidth) ? 8 : 20;
    const part = neighbourhood(known.edges.filter(edge => !hiddenTypes.has(edge.type)), middle, page, room);
    const ids = new Set(contacts.map(contact => contact.id));
    picture ??= drawing(canvas, signal, centreOn);
    picture.show({ ...part, people: part.people.map(person => ({ ...person, name: nameOf(person.id), me: person.id === me.id, contact: ids.has(person.id) })) });

    const who = middle === me.id ? 'you' : h('a', { href: href('people/person', { id: middle }) }, named(nameOf(middle)));
    const first = part.page * room;
    refill(caption, part.pages > 1
      ? [`${first + 1} to ${Math.min(first + room, part.near)} of the ${part.near} people linked with `, who, ', the most trusted first.']
      : [`${count(part.people.length - 1, 'person', 'people')} around `, who, '.', part.star && ' Edges between them are left out.']);
    const turn = by => () => {
      page = (part.page + by + part.pages) % part.pages;
      draw();
    };
    refill(pager, middle !== me.id && button('Centre on me', () => centreOn(me.id)), part.pages > 1 && [button('Previous', turn(-1)), button('Next', turn(1))]);
    const person = id => button(h('bdi', nameOf(id)), () => centreOn(id), { look: 'inline', label: `Centre on ${nameOf(id)}` });
    refill(listed, rows(part.edges, edge => [
      h('p.grow', person(edge.issuer), edge.issuer === me.id ? ' vouch for ' : ' vouches for ', person(edge.subject), !edge.accepted && ', not accepted yet'),
      edgeChip(edge),
    ]));
  }

  function typeSwitch(type, edges) {
    const onchange = event => {
      hiddenTypes[event.target.checked ? 'delete' : 'add'](type);
      draw();
    };
    return h('label.chip.type', { '--colour': typeColour(type) },
      h('input', { type: 'checkbox', checked: !hiddenTypes.has(type), 'aria-label': type, onchange }), `${type} · ${edges.length}`);
  }

  async function load() {
    const [people, edges] = await Promise.all([directory(), query('edges/known')]);
    // Who is online is not drawn, and must not redraw it.
    people.contacts = people.contacts.map(({ id, name }) => ({ id, name }));
    edges.sort((a, b) => (a.issuer + a.subject + a.type < b.issuer + b.subject + b.type ? -1 : 1));
    return { people, edges };
  }

  function show(data) {
    known = data;
    [whole.hidden, nothing.hidden] = [data.edges.length === 0, data.edges.length > 0];
    if (whole.hidden) return;
    const types = [...Map.groupBy(data.edges, edge => edge.type)].sort((a, b) => b[1].length - a[1].length);
    refill(legend, types.slice(0, 12).map(([type, edges]) => typeSwitch(type, edges)));
    if (!finder.contains(document.activeElement)) fill(finder, suggesting(search, data.people.contacts.map(contact => contact.name)));
    draw();
  }

  const problem = h('div');
  const element = screen({ title: 'Network', lead: 'Who vouches for whom, as far as your node can see.' }, problem, nothing, whole);
  element.addEventListener('shown', () => follow(signal, ['edges', 'contacts'], load, show, error => fill(problem, failureNote(error))));
  return element;
}

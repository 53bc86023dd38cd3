// Draws people and edges with Cytoscape.
import cytoscape from '../../vendor/cytoscape/cytoscape.esm.min.mjs';
import { h } from '../dom.js';
import { onTheme } from '../theme.js';
import { typeColour } from '../widgets.js';
import { percent } from '../words.js';

/** Resolves a CSS colour, since a canvas knows neither variables nor themes. */
function resolve(colour) {
  const probe = document.body.appendChild(h('span'));
  probe.style.color = colour;
  const resolved = getComputedStyle(probe).color;
  probe.remove();
  return resolved;
}

const font = () => getComputedStyle(document.body).fontFamily;

function style() {
  const [card, ink, accent, onAccent, soft, edge] = ['card', 'ink', 'accent', 'on-accent', 'accent-soft', 'edge'].map(name => resolve(`var(--${name})`));
  const colour = element => resolve(typeColour(element.data('type')));
  return [
    {
      selector: 'node',
      style: {
        'label': 'data(label)', 'font-family': font(), 'font-size': 13, 'font-weight': 600, 'color': ink, 'text-valign': 'center',
        'shape': 'round-rectangle', 'corner-radius': 15, 'width': 'data(width)', 'height': 30,
        'background-color': card, 'border-width': 1.2, 'border-color': edge,
      },
    },
    { selector: 'node[?contact]', style: { 'background-color': soft, 'border-color': accent } },
    { selector: 'node[?me]', style: { 'background-color': accent, 'border-color': accent, 'color': onAccent } },
    { selector: 'node[?centre]', style: { 'outline-width': 4, 'outline-color': accent, 'outline-opacity': 0.25 } },
    {
      selector: 'edge',
      style: {
        'source-label': 'data(label)', 'source-text-offset': 'data(offset)', 'font-family': font(), 'font-size': 12, 'font-weight': 500, 'color': colour,
        'text-background-color': card, 'text-background-opacity': 1, 'text-background-padding': 2,
        'curve-style': 'bezier', 'width': 'mapData(trust, 0, 1, 0.8, 2)', 'line-color': colour,
        'target-arrow-shape': 'triangle', 'target-arrow-color': colour, 'target-distance-from-node': 2,
      },
    },
    { selector: 'edge[!accepted]', style: { 'line-style': 'dashed' } },
  ];
}

/** Whether a drawing this wide is laid out for a phone. */
export const isNarrow = width => width < 600;

function labelOf({ name, beyond }, most) {
  const letters = [...name];
  return (letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : name) + (beyond > 0 ? ` +${beyond}` : '');
}

/** Places the first person in the middle, and the rest in evenly spaced rows down either side, where long names have room. */
function starLayout(count, width, height) {
  // On a phone, a row level with the middle would leave no room for its arrow. An even number of rows has none.
  const perSide = isNarrow(width) ? 2 * Math.ceil((count - 1) / 4) : Math.ceil((count - 1) / 2);
  return Array.from({ length: count }, (_, i) => {
    if (i === 0) return { x: 0, y: 0 };
    const down = ((i - 1) % perSide + 0.5) / perSide * 2 - 1;
    return { x: (i <= perSide ? -1 : 1) * Math.min(width / 2 - 62, 380) * Math.sqrt(1 - 0.6 * down ** 2), y: down * Math.max(height / 2 - 10, 20 * perSide) };
  });
}

/** Turns and stretches a layout so that it fills a box, and does not just fit in it. */
function spread(nodes, width, height) {
  const box = () => nodes.map(node => node.position()).reduce((sum, { x, y }) => ({
    left: Math.min(sum.left, x), right: Math.max(sum.right, x), top: Math.min(sum.top, y), bottom: Math.max(sum.bottom, y),
  }), { left: Infinity, right: -Infinity, top: Infinity, bottom: -Infinity });
  const size = ({ left, right, top, bottom }) => [right - left, bottom - top];
  const [wide, tall] = size(box());
  if (wide > tall !== width > height) nodes.positions(node => ({ x: node.position('y'), y: node.position('x') }));
  const [across, down] = size(box());
  const stretch = (span, room) => Math.min(Math.max(room / span, 0.75), 1.9);
  nodes.positions(node => ({ x: node.position('x') * stretch(across, width - 130), y: node.position('y') * stretch(down, height - 90) }));
}

/** Starts a drawing in a container that is on the screen. onPick gets the id of a person who is clicked. */
export function drawing(container, signal, onPick) {
  const graph = cytoscape({ container, style: style(), minZoom: 0.3, maxZoom: 3, autounselectify: true, boxSelectionEnabled: false, userZoomingEnabled: false });
  graph.on('tap', 'node', event => onPick(event.target.id()));
  graph.on('mouseover mouseout', 'node', event => { container.style.cursor = event.type === 'mouseover' ? 'pointer' : ''; });
  onTheme(signal, () => graph.style(style()));
  signal.addEventListener('abort', () => graph.destroy());

  const zoomTo = level => graph.zoom({ level, renderedPosition: { x: graph.width() / 2, y: graph.height() / 2 } });
  function fit() {
    graph.fit(undefined, container.clientWidth < 500 ? 8 : 20);
    zoomTo(Math.min(graph.zoom(), 1.15));
  }
  graph.on('resize', fit);

  /** Shows a neighbourhood, whose people have a name and may be `me` or a `contact`. */
  function show({ people, edges, star }) {
    const { clientWidth: width, clientHeight: height } = container;
    const places = starLayout(people.length, width, height);
    const pen = Object.assign(h('canvas').getContext('2d'), { font: `600 13px ${font()}` });
    graph.elements().remove();
    graph.add(people.map((person, i) => {
      const label = labelOf(person, isNarrow(width) ? 11 : 18);
      return { position: places[i], data: { ...person, label, centre: i === 0, width: pen.measureText(label).width + 24 } };
    }));
    graph.add(edges.map(({ issuer, subject, type, trust, accepted }) => ({
      data: { source: issuer, target: subject, type, trust, accepted, label: percent(trust), offset: 0 },
    })));
    if (!star) {
      graph.layout({ name: 'cose', animate: false, fit: false, idealEdgeLength: () => 70, nodeRepulsion: () => 4e5 }).run();
      spread(graph.nodes(), width, height);
    }
    // Edges tend to cross at their middles, and bunch at the centre of a star: labels keep away from both.
    for (const edge of graph.edges()) {
      const [from, to] = [edge.sourceEndpoint(), edge.targetEndpoint()];
      edge.data('offset', Math.hypot(to.x - from.x, to.y - from.y) * (star && edge.source().data('centre') ? 0.66 : 0.36) || 0);
    }
    fit();
  }
  return { show, fit, zoom: factor => zoomTo(graph.zoom() * factor) };
}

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

function style() {
  const [card, ink, accent, soft, edge] = ['card', 'ink', 'accent', 'accent-soft', 'edge'].map(name => resolve(`var(--${name})`));
  const text = { 'font-family': getComputedStyle(document.body).fontFamily, 'text-background-color': card, 'text-background-opacity': 1, 'text-background-padding': 2, 'text-background-shape': 'roundrectangle' };
  const colour = element => resolve(typeColour(element.data('type')));
  return [
    { selector: 'node', style: { ...text, 'label': 'data(label)', 'color': ink, 'font-size': 13, 'font-weight': 600, 'text-valign': 'bottom', 'text-margin-y': 6, 'width': 24, 'height': 24, 'background-color': card, 'border-width': 2, 'border-color': edge } },
    { selector: 'node[?contact]', style: { 'background-color': soft, 'border-color': accent } },
    { selector: 'node[?me]', style: { 'background-color': accent, 'border-color': accent } },
    { selector: 'node[?centre]', style: { width: 38, height: 38 } },
    { selector: 'edge', style: { ...text, 'label': 'data(label)', 'font-size': 11.5, 'color': colour, 'line-color': colour, 'target-arrow-color': colour, 'target-arrow-shape': 'triangle', 'curve-style': 'bezier', 'width': 'mapData(trust, 0, 1, 0.8, 2.4)', 'target-distance-from-node': 3 } },
    { selector: 'edge[?star]', style: { 'label': '', 'source-label': 'data(label)', 'source-text-offset': 'data(offset)' } },
    { selector: 'edge[!accepted]', style: { 'line-style': 'dashed' } },
  ];
}

const clip = (name, most = 16) => ([...name].length > most ? `${[...name].slice(0, most - 1).join('')}…` : name);

/** Places the first person in the middle, and the rest on an ellipse that fills the box. */
function ring(count, { clientWidth: width, clientHeight: height }) {
  const [across, down] = [Math.min(Math.max(width / 2 - 50, 165), height * 0.8), height / 2 - 45];
  return Array.from({ length: count }, (_, i) => {
    const angle = 2 * Math.PI * (i - 1) / (count - 1);
    return i === 0 ? { x: 0, y: 0 } : { x: across * Math.sin(angle), y: -down * Math.cos(angle) };
  });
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
    graph.fit(undefined, container.clientWidth < 500 ? 8 : 28);
    zoomTo(Math.min(graph.zoom(), 1.25));
  }
  graph.on('resize', fit);

  /** Shows a neighbourhood, whose people have a name and may be `me` or a `contact`. */
  function show({ people, edges, star }) {
    const places = ring(people.length, container);
    const placeOf = new Map(people.map((person, i) => [person.id, places[i]]));
    // In a star, labels stand near the rim, where there is room for them.
    const offset = ({ issuer, subject }) => (issuer === people[0].id ? 0.56 * Math.hypot(placeOf.get(subject).x, placeOf.get(subject).y) : 50);
    graph.elements().remove();
    graph.add(people.map((person, i) => ({
      position: { ...places[i] },
      data: { ...person, centre: i === 0, label: clip(person.name) + (person.beyond > 0 ? ` +${person.beyond}` : '') },
    })));
    graph.add(edges.map(edge => ({
      data: { source: edge.issuer, target: edge.subject, type: edge.type, trust: edge.trust, accepted: edge.accepted, label: percent(edge.trust), star, offset: star ? offset(edge) : 0 },
    })));
    if (!star) graph.layout({ name: 'cose', animate: false, fit: false, idealEdgeLength: () => 90, nodeRepulsion: () => 4e5, nodeDimensionsIncludeLabels: true }).run();
    fit();
  }
  return { show, fit, zoom: factor => zoomTo(graph.zoom() * factor) };
}

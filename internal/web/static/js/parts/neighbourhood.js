// Which part of the network to draw, so that a drawing stays readable however large the network is.

/** Returns a function from a person to those they have an edge with, the most trusted first. */
function neighbours(edges) {
  const around = new Map();
  for (const { issuer, subject } of edges.toSorted((a, b) => b.trust - a.trust)) {
    for (const [one, other] of [[issuer, subject], [subject, issuer]]) around.set(one, (around.get(one) ?? new Set()).add(other));
  }
  return person => [...(around.get(person) ?? [])];
}

/**
 * Picks the people and edges around a centre. Someone with more than `room` neighbours
 * gets them a page at a time. Otherwise further rings come in while they fit whole.
 */
export function neighbourhood(edges, centre, page, room) {
  const around = neighbours(edges);
  const near = around(centre);
  const pages = Math.max(Math.ceil(near.length / room), 1);
  page = Math.min(page, pages - 1);
  const people = new Set([centre, ...near.slice(page * room, (page + 1) * room)]);
  for (let ring = near; pages === 1 && ring.length > 0;) {
    ring = [...new Set(ring.flatMap(around))].filter(person => !people.has(person));
    if (people.size + ring.length > room + 1) break;
    for (const person of ring) people.add(person);
  }
  const among = edges.filter(edge => people.has(edge.issuer) && people.has(edge.subject));
  const star = pages > 1 || among.length > 2 * room;
  return {
    page, pages, star, near: near.length,
    people: [...people].map(id => ({ id, beyond: id === centre ? 0 : around(id).filter(other => !people.has(other)).length })),
    edges: star ? among.filter(edge => edge.issuer === centre || edge.subject === centre) : among,
  };
}

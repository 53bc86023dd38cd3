// Line icons on a grid of 24. They are ornament: each stands beside words.

const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

const paths = {
  people: `${circle(9, 8, 3.5)}M2.5 20a6.5 6 0 0 1 13 0M16 4.8a3.5 3.5 0 0 1 0 6.4M18 14.6a6 6 0 0 1 3.5 5.4`,
  network: `${circle(12, 5, 2.5)}${circle(5, 18, 2.5)}${circle(19, 18, 2.5)}M10.8 7.2l-4.6 8.6M13.2 7.2l4.6 8.6M7.5 18h9`,
  folder: 'M3 7a2 2 0 0 1 2-2h4l2 2.5h8a2 2 0 0 1 2 2V17a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z',
  file: 'M14 3H7a2 2 0 0 0-2 2v14a2 2 0 0 0 2 2h10a2 2 0 0 0 2-2V8zM14 3v5h5',
  why: `${circle(12, 12, 9)}M9.5 9.5a2.5 2.5 0 1 1 3.6 2.2c-.7.4-1.1.9-1.1 1.6M12 16.6v.1`,
  get: 'M12 4v11M7.5 10.5L12 15l4.5-4.5M4 16v2a2 2 0 0 0 2 2h12a2 2 0 0 0 2-2v-2',
  inbox: 'M3 13l3-8h12l3 8v4a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2zM3 13h5l1.5 2.5h5L16 13h5',
  log: 'M9 6h11M9 12h11M9 18h11M4.5 6v.1M4.5 12v.1M4.5 18v.1',
  upload: 'M12 15V4M7.5 8.5L12 4l4.5 4.5M4 16v2a2 2 0 0 0 2 2h12a2 2 0 0 0 2-2v-2',
  video: `${circle(12, 12, 9)}M10 8.5l5.5 3.5-5.5 3.5z`,
  sound: `M9 17.5V6l10-2v11.5${circle(6.5, 17.5, 2.5)}${circle(16.5, 15.5, 2.5)}`,
  text: 'M14 3H7a2 2 0 0 0-2 2v14a2 2 0 0 0 2 2h10a2 2 0 0 0 2-2V8zM14 3v5h5M9 13h6M9 16.5h4',
  grid: 'M4 4h6.5v6.5H4zM13.5 4H20v6.5h-6.5zM4 13.5h6.5V20H4zM13.5 13.5H20V20h-6.5z',
  tick: `${circle(12, 12, 9)}M8 12.3l2.8 2.7L16 9.5`,
  left: 'M15 5l-7 7 7 7',
  right: 'M9 5l7 7-7 7',
  move: 'M3 7a2 2 0 0 1 2-2h4l2 2.5h8a2 2 0 0 1 2 2V17a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2zM8.5 13.3h7M13 10.8l2.5 2.5-2.5 2.5',
  again: 'M19.5 10A7.8 7.8 0 0 0 5.2 8.2M4.5 14a7.8 7.8 0 0 0 14.3 1.8M4.7 4v4.5h4.5M19.3 20v-4.5h-4.5',
  receipt: 'M6 3h12v18l-3-2-3 2-3-2-3 2zM9.5 8h5M9.5 12h5',
  rule: 'M12 3l7.5 3v5.5c0 4.5-3 8-7.5 9.5-4.5-1.5-7.5-5-7.5-9.5V6z',
  check: 'M5 12.5l4.5 4.5L19 7.5',
  cross: 'M6.5 6.5l11 11M17.5 6.5l-11 11',
  bar: `${circle(12, 12, 9)}M5.7 5.7l12.6 12.6`,
  clock: `${circle(12, 12, 9)}M12 7v5l3 2`,
  info: `${circle(12, 12, 9)}M12 11v5M12 7.7v.1`,
  plus: 'M12 5v14M5 12h14',
  minus: 'M5 12h14',
  link: 'M10 14a4 4 0 0 0 5.7 0l3.3-3.3A4 4 0 0 0 13.3 5l-1 1M14 10a4 4 0 0 0-5.7 0L5 13.3A4 4 0 0 0 10.7 19l1-1',
  trash: 'M4 7h16M9.5 7V4.5h5V7M6.5 7l.8 13h9.4l.8-13',
  pencil: 'M4 20l1-4.5L16 4.5l3.5 3.5-11 11zM13.5 7l3.5 3.5',
  picture: `M3 6a2 2 0 0 1 2-2h14a2 2 0 0 1 2 2v12a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z${circle(8.5, 9.5, 1.5)}M4 18l5-4.5 3 2.5 4-4.5 5 5`,
  sliders: `M4 7h9M18 7h2M4 17h2M11 17h9${circle(15.5, 7, 2.5)}${circle(8.5, 17, 2.5)}`,
  lock: 'M5.5 11h13v9h-13zM8.5 11V8a3.5 3.5 0 0 1 7 0v3',
  globe: `${circle(12, 12, 9)}M3 12h18M12 3a13 13 0 0 1 0 18a13 13 0 0 1 0-18`,
  device: 'M5 6h14v10H5zM2.5 19h19',
  key: `${circle(8, 15, 4)}M11 12l8.5-8.5M16 7l3 3`,
  group: `${circle(12, 7, 3)}${circle(6, 16.5, 3)}${circle(18, 16.5, 3)}`,
  down: 'M7 10l5 5 5-5',
  search: `${circle(11, 11, 6.5)}M16 16l4.5 4.5`,
};

export function icon(name) {
  const make = tag => document.createElementNS('http://www.w3.org/2000/svg', tag);
  const svg = make('svg');
  svg.setAttribute('class', 'icon');
  svg.setAttribute('viewBox', '0 0 24 24');
  svg.setAttribute('aria-hidden', 'true');
  svg.appendChild(make('path')).setAttribute('d', paths[name]);
  return svg;
}

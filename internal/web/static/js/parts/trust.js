// Choosing a trust: one of a few levels in words, or a number.
import { h, newID } from '../dom.js';
import { detail, field, trustSlider } from '../widgets.js';
import { capital, trustLevels } from '../words.js';

/** Returns the control, whose trust() is what is chosen. With `least`, it is a threshold, which may be none. */
export function trustInput(label, trust, { least, hint } = {}) {
  const name = newID();
  const slider = trustSlider(trust);
  const levels = (least ? [[0, 'at all'], ...trustLevels.slice(1)] : trustLevels).map(([value, words]) => ({
    value, words, radio: h('input', { type: 'radio', name, checked: value === trust, oninput: () => slider.set(value) }),
  }));
  slider.addEventListener('input', () => levels.forEach(({ value, radio }) => { radio.checked = value === slider.trust(); }));
  return Object.assign(h('fieldset.trust', h('legend', label),
    h('div.levels', levels.map(({ words, radio }) => h('label', radio, capital(words)))),
    hint && detail(hint),
    h('details.further-in', { open: !levels.some(level => level.value === trust) }, h('summary', 'As a number'),
      field('Trust', slider, 'Along a chain of people it usually multiplies: 90% of 80% is 72%.'))), { trust: slider.trust });
}

// Swiping sideways with a finger.

const farEnough = 50;

/** Lets an element's content follow a finger, and calls onSwipe with 1 for the next or -1 for the one before. */
export function swipeable(element, onSwipe) {
  let start;
  const end = () => {
    start = undefined;
    element.style.removeProperty('--dragged');
  };
  element.addEventListener('pointerdown', event => {
    // A second finger is a pinch, and a player's own controls need the first.
    if (!event.isPrimary) end();
    else if (event.pointerType !== 'mouse' && !event.target.closest('audio, button')) start = event;
  });
  element.addEventListener('pointermove', event => start && element.style.setProperty('--dragged', `${event.clientX - start.clientX}px`));
  element.addEventListener('pointercancel', end);
  element.addEventListener('pointerup', event => {
    if (!start) return;
    const [across, down] = [event.clientX - start.clientX, event.clientY - start.clientY];
    end();
    if (Math.abs(across) > Math.max(farEnough, Math.abs(down))) onSwipe(-Math.sign(across));
  });
}

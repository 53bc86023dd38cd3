// The finder's functions for the browser of files, its viewer and uploads.

const cellNames = () => all('.cell .open').map(nameOf);
const isShown = picture => picture.complete && picture.naturalWidth > 0;

function listed(...names) {
  return cellNames().join('\n') === names.join('\n');
}

function hasPictures(selector, count) {
  return all(selector).filter(isShown).length >= Number(count);
}

function viewing(name) {
  return all('.viewer img').some(picture => picture.alt === name && isShown(picture));
}

// It has decoded some of the file, and not only found it.
function playing(tag) {
  return document.querySelector(`.viewer ${tag}`)?.readyState >= HTMLMediaElement.HAVE_CURRENT_DATA;
}

function rendered() {
  return { Elements: document.querySelectorAll('.viewer :is(script, iframe, object, embed, img, h1, rect)').length, Ran: Boolean(window.pwned) };
}

function noDialog() {
  return !document.querySelector('dialog');
}

function focusOn(name) {
  all('a, button').find(element => nameOf(element) === name)?.focus();
  return focused(name);
}

function cellsInThePage() {
  return document.querySelectorAll('.cell').length;
}

// Takes names and contents in turn.
function drop(...files) {
  if (!document.querySelector('.dropping')) return false;
  const dataTransfer = new DataTransfer();
  for (let i = 0; i < files.length; i += 2) dataTransfer.items.add(new File([files[i + 1]], files[i]));
  document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
  return true;
}

function warnsOfLeaving() {
  return { Warns: !dispatchEvent(new Event('beforeunload', { cancelable: true })) };
}

// Keeps uploads from leaving the page until releaseUploads, as a slow line would.
// Counts from the start of holdUploads.
function answered(path, times) {
  return performance.getEntriesByName(`${location.origin}/v1/${path}`).length >= Number(times);
}

function holdUploads() {
  performance.clearResourceTimings();
  const { send } = XMLHttpRequest.prototype;
  const released = new Promise(resolve => { window.release = resolve; });
  XMLHttpRequest.prototype.send = function (body) { released.then(() => send.call(this, body)); };
  return true;
}

function releaseUploads() {
  window.release();
  return true;
}

// Scrolls through the whole list in leaps, then by the wheel's steps, and types a search. It returns the
// longest time between two frames, and how long the search's result took after the last key, in milliseconds.
async function stalls(search, wanted) {
  let [longest, last] = [0, performance.now()];
  const frame = async () => {
    await new Promise(requestAnimationFrame);
    [longest, last] = [Math.max(longest, performance.now() - last), performance.now()];
  };
  for (let i = 0; i < 400; i++) {
    if (i <= 100) scrollTo(0, document.documentElement.scrollHeight * i / 100);
    else scrollBy(0, -120);
    await frame();
  }
  const input = field('Search');
  for (const letter of search) {
    input.value += letter;
    input.dispatchEvent(new Event('input'));
    await frame();
  }
  const typed = performance.now();
  while (!listed(wanted)) await frame();
  return { Stall: longest, Search: performance.now() - typed };
}

// Opens an album, and returns the milliseconds until every thumbnail in the window has come.
async function firstScreen(name) {
  const inWindow = () => [...document.querySelectorAll('.cell')].filter(cell => cell.getBoundingClientRect().top < innerHeight);
  const link = await until(() => all('a').find(each => nameOf(each) === name), 60_000);
  const start = performance.now();
  link.click();
  await until(() => inWindow().length > 1 && inWindow().every(cell => cell.querySelector('img.loaded')), 60_000);
  return performance.now() - start;
}

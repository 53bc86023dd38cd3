// The daemon's API, which the SDK uses too.
import { key } from './session.js';

/** A failure as the API describes it: kind, message, and perhaps agreement or problems. */
export class Failure extends Error {
  constructor(body) {
    super(body.message);
    Object.assign(this, body);
  }
}

const stopped = () => new Failure({ kind: 'no-daemon', message: 'tacnode does not answer. Is it still running?' });

async function checked(response) {
  if (response.status === 401) throw new Failure({ kind: 'logged-out', message: 'You are logged out. To get in again, open tacnode from your list of programs.' });
  if (!response.ok || response.headers.has('Tacnode-Status')) throw new Failure(await response.json());
  return response;
}

/** A path is below /v1, unless it starts with a slash. */
async function send(method, path, body, signal) {
  let response;
  try {
    response = await fetch(path.startsWith('/') ? path : `/v1/${path}`, { method, body, signal, headers: { 'Tacnode-Page-Key': key() } });
  } catch (error) {
    throw signal?.aborted ? error : stopped();
  }
  return checked(response);
}

export const query = async path => (await send('GET', path)).json();
export const call = async (path, input = {}, signal) => (await send('POST', path, JSON.stringify(input), signal)).json();

/** Returns the `base` of the addresses of pictures, sound and downloads, and the `longest` that one may be. An element cannot send the key. */
export const mediaKey = () => call('/media/key');

/** Sends a large body, and tells onProgress what part of it has gone. Unlike fetch, XMLHttpRequest can tell. */
export async function upload(method, path, body, onProgress, signal) {
  signal.throwIfAborted();
  const request = new XMLHttpRequest();
  const abort = () => request.abort();
  request.open(method, `/v1/${path}`);
  request.setRequestHeader('Tacnode-Page-Key', key());
  request.upload.onprogress = event => onProgress(event.loaded / (event.total || 1));
  signal.addEventListener('abort', abort);
  await new Promise(resolve => {
    request.onloadend = resolve;
    request.send(body);
  });
  signal.removeEventListener('abort', abort);
  signal.throwIfAborted();
  if (request.status === 0) throw stopped();
  const status = Number(request.getResponseHeader('Tacnode-Status') ?? request.status);
  return (await checked(new Response(request.responseText, { status }))).json();
}

// JSON carries bytes as base64.
export const toBase64 = text => btoa(Array.from(new TextEncoder().encode(text), byte => String.fromCharCode(byte)).join(''));
export const fromBase64 = encoded => Uint8Array.from(atob(encoded), letter => letter.charCodeAt(0));

/** Fetches data and its receipt. The node breaks off a transfer that fails its hash. */
export async function download(path, input, onProgress, signal) {
  const response = await send('POST', path, JSON.stringify(input), signal);
  const { receipt } = JSON.parse(new TextDecoder().decode(fromBase64(response.headers.get('Tacnode-Grant'))));
  let done = 0;
  const counter = new TransformStream({
    transform(chunk, controller) {
      controller.enqueue(chunk);
      onProgress(done += chunk.length, receipt.size);
    },
  });
  try {
    return { receipt, content: await new Response(response.body.pipeThrough(counter)).blob() };
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Failure({ kind: 'cut', message: 'The transfer broke off, or the data was not what its owner signed for. Nothing was saved.' });
  }
}

/** Yields "open" once the node is watching, and then the kind of each event. */
export async function* events(signal) {
  const reader = (await send('GET', 'events', undefined, signal)).body.pipeThrough(new TextDecoderStream()).getReader();
  yield 'open';
  for (let rest = ''; ;) {
    const { value, done } = await reader.read();
    if (done) return;
    const whole = (rest + value).split('\n\n');
    rest = whole.pop();
    for (const event of whole) yield JSON.parse(event.slice('data: '.length)).kind;
  }
}

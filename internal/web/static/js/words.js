// Numbers, times and terms, as people say them.
import { plainly } from './plain.js';

const isPeerID = name => /^12D3Koo\w{45}$/.test(name);
export const shortName = name => (isPeerID(name) ? `${name.slice(0, 4)}…${name.slice(-6)}` : name);

/** Cuts off instead of rounding, so that a trust just under a threshold never reads as meeting it. */
export const percent = trust => `${Math.floor(trust * 1e4 + 1e-9) / 100}%`;

export const count = (n, one, many = `${one}s`) => `${n.toLocaleString('en')} ${n === 1 ? one : many}`;
export const list = (words, type = 'conjunction') => new Intl.ListFormat('en-GB', { type }).format(words);
export const capital = text => text.replace(/^\p{Ll}/u, letter => letter.toUpperCase());

/** Lists the first names, and counts the rest. */
export const few = (names, room = 3) => list((names.length > room ? [...names.slice(0, room - 1), `${names.length - room + 1} more`] : names).map(shortName));

export const baseName = data => data.split('/').pop();

export function size(bytes) {
  if (bytes < 1000) return count(bytes, 'byte');
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export function moment(time) {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return date.toLocaleString(undefined, { dateStyle: today ? undefined : 'medium', timeStyle: 'short' });
}

/** Returns the last moment before an end, which for an end at midnight is on the day before. */
export const lastDay = until => new Date(new Date(until) - 1);

export const day = time => new Date(time).toLocaleDateString(undefined, { dateStyle: 'medium' });
const atMidnight = time => new Date(time).setHours(0, 0, 0, 0) === new Date(time).getTime();
const ending = until => (atMidnight(until) ? day(lastDay(until)) : moment(until));

/** Words the time of a rule or an access, with a space before it. It is empty for all time. */
export const during = ({ from, until }) => (from ? ` from ${moment(from)}` : '') + (until ? ` until ${ending(until)}` : '');

export const trustLevels = [[0.25, 'a little'], [0.5, 'fairly'], [0.8, 'a lot'], [1, 'fully']];

/** Words a trust by its level, with the number if it lies between two. */
export function trustInWords(trust) {
  const level = trustLevels.find(([value]) => value === trust);
  return `trusted ${level ? level[1] : percent(trust)}`;
}

/** Returns an action as it stands before a name. No action is read. */
export const verb = action => (!action || action === 'read' ? 'get' : action === 'add' ? 'add to' : action);

export const intakeInWords = ({ quota, no_review: noReview }) => `up to ${size(quota)}, ${noReview ? 'which goes straight in' : 'which you look at first'}`;

const uses = new Map([['personal', 'personal use'], ['general', 'any purpose']]);
export const purposesInWords = (purposes, type) => list(purposes.map(purpose => uses.get(purpose) ?? purpose), type);

const regularTypes = ['friend', 'colleague', 'classmate'];
export const peopleOfType = type => (regularTypes.includes(type) ? `${type}s` : type === 'family' ? type : `“${type}” contacts`);

export const relation = type => (regularTypes.includes(type) ? `a ${type}` : type === 'family' ? type : `“${type}”`);

/** Names the people of a type within so many steps, as in "friends of friends". */
export function circleName(type, depth = 1) {
  const people = peopleOfType(type);
  return depth === 1 ? people : depth === 2 ? `${people} of ${people}` : `${people} up to ${depth} steps away`;
}

const period = text => text.replace(/^(\d+)d$/, (_, days) => count(Number(days), 'day'));

/** Returns an obligation's short label, and the sentence that a requester agrees to. */
export function obligation(text) {
  const [, kind, argument] = text.match(/^([^(]*)(?:\((.*)\))?$/s) ?? [];
  switch (kind) {
    case 'consent':
      return { label: 'asks first', sentence: 'The owner has to say yes to your request first.' };
    case 'retain':
      return { label: `keep ${period(argument)}`, sentence: `You keep it for at most ${period(argument)}. tacnode deletes its own copy then; a file that you download or copy is yours to delete.` };
    case 'no-reshare':
      return { label: 'no passing on', sentence: 'You do not pass it on. tacnode will refuse to share it.' };
    case 'agree':
      return { label: `terms: ${argument}`, sentence: `You accept the owner’s terms, “${argument}”.` };
    case 'notify':
      if (argument === 'opt-out') return { label: 'tells the owner', sentence: 'The owner is told that you got it, and can bar you from it afterwards.' };
      return { label: argument === 'inbox' ? 'tells the owner' : `tells the owner by ${argument}`, sentence: 'The owner is told that you got it.' };
    default:
      return { label: text, sentence: text };
  }
}

export const reasons = {
  'granted': 'Granted',
  'owner': 'Your own',
  'unknown-action': 'Unknown action',
  'unknown-purpose': 'Unknown purpose',
  'purpose': 'Purpose barred',
  'no-rule': 'No rule',
  'no-path': 'No relationship',
  'trust': 'Too little trust',
  'denied': 'Barred',
  'missing': 'No such data',
  'obligations': 'Terms not met',
  'quota': 'No room',
  'bad-delivery': 'Faulty delivery',
  'undecided': 'Undecided',
};

let advanced = false;

/** Says whether the screen is an advanced one, where the node's messages keep their own words. */
export function setAdvanced(is) {
  advanced = is;
}

/** Turns one of the node's messages into a sentence. */
export const sentence = text => (advanced ? text : plainly(text)).replace(/^(?!tacnode)\p{Ll}(?=\p{Ll}*\s)/u, letter => letter.toUpperCase()).replace(/(?<![.?!])$/, '.');

/** Rewords a node's explanation that names a command, so that it refers to this page. */
export const explanation = text => text.replace(/in `tacnode inbox`\.$/, 'in the inbox.');

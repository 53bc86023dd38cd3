// The audit log: every decision, newest first.
import { button, dialog } from '../actions.js';
import { call, query } from '../api.js';
import { directory } from '../directory.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { decisionCard, outcomeOf } from '../parts/decision.js';
import { chip, detail, empty, facts, field, named, note, rows, screen, select, someone, textInput, tile, time } from '../widgets.js';
import { count, list, reasons, sentence, verb } from '../words.js';

const batch = 50;
const day = 24 * 60 * 60 * 1000;

export async function logScreen(params, signal) {
  const [{ contacts, nameOf }, outline] = await Promise.all([directory(), query('policy/outline')]);
  const people = contacts.map(contact => [contact.id, contact.name]);
  if (params.peer && !contacts.some(contact => contact.id === params.peer)) people.push([params.peer, nameOf(params.peer)]);
  const peer = select([['', 'Everyone'], ...people], params.peer);
  const data = textInput({ placeholder: 'Any' });
  const purpose = select([['', 'Any'], ...outline.purposes.map(({ name }) => [name, name])]);
  const refusals = Object.entries(reasons).filter(([reason]) => reason !== 'granted' && reason !== 'owner');
  const outcome = select([['', 'Any'], ['granted', 'Granted'], ['refused', 'Refused'], ...refusals.map(([reason, label]) => [reason, `Refused: ${label.toLowerCase()}`])]);
  const age = select([['', 'Any time'], ['1', 'The last day'], ['7', 'The last week'], ['30', 'The last 30 days']]);
  let limit = batch;

  async function load() {
    const filter = {
      peer: peer.value, data: data.value.trim(), purpose: purpose.value, limit: limit + 1,
      since: age.value ? new Date(Date.now() - age.value * day) : undefined,
      ...(['granted', 'refused'].includes(outcome.value) ? { [outcome.value]: true } : { reason: outcome.value }),
    };
    return { limit, entries: await call('log', filter), filtered: [peer, data, purpose, outcome, age].some(control => control.value) };
  }
  const older = () => {
    limit += 2 * batch;
    body.reload();
  };
  const body = region(signal, ['decision'], load, ({ entries, filtered }) => {
    if (entries.length > 0) {
      return h('div', rows(entries.toReversed().slice(0, limit), row, { shown: limit }),
        entries.length > limit && h('div.more', detail(`The newest ${limit}`), button('Show older', older, { look: 'quiet' })));
    }
    return filtered ? empty('search', 'Nothing matches', 'Try a wider filter. Data is matched by its whole name, or by a folder above it.')
      : empty('log', 'Nobody has asked yet', 'Every request to your node is written down here as it happens, with the answer and the reason for it.');
  });
  body.classList.add('card');
  return screen({ title: 'Log', lead: 'Who asked for what, and what your node answered.', actions: button('Verify the log', verify) },
    h('form.card.pad.fields.filters', { role: 'search', 'aria-label': 'Filters', oninput: body.reload, onsubmit: event => event.preventDefault() },
      field('Person', peer), field('Data', data), field('Purpose', purpose), field('Answer', outcome), field('When', age)),
    body);
}

function row(entry) {
  if (entry.omitted || entry.pruned) return [tile('info'), h('div.grow', h('p.muted', entry.explanation), detail(time(entry.time)))];
  const { tone, iconName, label } = outcomeOf(entry);
  const why = () => dialog({ title: ['The decision of ', time(entry.time)], body: decisionCard(entry) }).classList.add('broad');
  return [
    tile(iconName, tone),
    h('div.grow', h('p', someone(entry.as, entry.claim), entry.listing ? ' listed ' : entry.action ? ` asked to ${verb(entry.action)} ` : ' asked for ', entry.data ? named(entry.data) : 'everything'), detail(entry.purposes && `For ${list(entry.purposes)} · `, time(entry.time))),
    h('div.cluster', chip(label, tone), button('Why', why, { label: `Why, entry ${entry.seq}` })),
  ];
}

async function verify() {
  const check = await query('log/verify');
  dialog({
    title: check.intact ? 'The log is intact' : 'The log is damaged',
    body: check.intact
      ? [note('good', `Each of its ${count(check.entries, 'entry', 'entries')} follows from those before it.`),
        check.head && [facts([['Head', h('code', check.head)]]), detail('Keep the head elsewhere, and you can tell later if the whole log was rewritten.')]]
      : note('bad', sentence(check.problem)),
  });
}

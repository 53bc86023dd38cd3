// What waits for the owner's word, and notices of what has happened.
import { button, dialog, toast } from '../actions.js';
import { call, query } from '../api.js';
import { h } from '../dom.js';
import { region } from '../live.js';
import { deliveryRow } from '../parts/deliveries.js';
import { answer, barButton, labelFor, linked, sender } from '../parts/notices.js';
import { offer } from '../shared/terms.js';
import { avatar, card, detail, empty, field, named, rows, screen, select, someone, time } from '../widgets.js';
import { count, list, purposesInWords, sentence, verb } from '../words.js';

const kinds = ['consent', 'held', 'terms', 'news', 'access'];

// What is of no kind here is shown by its text, so that every entry that is counted can be seen.
const kindOf = notice => (notice.waiting ? 'delivery' : kinds.includes(notice.kind) ? notice.kind : 'other');

export function inboxScreen(_, signal) {
  const views = { delivery: { shown: 5 }, other: {}, consent: {}, held: {}, terms: {}, news: {}, access: {}, answers: {} };
  return screen({ title: 'Inbox', lead: 'What waits for your word, and what you asked to be told.' }, region(signal, ['inbox'], () => query('inbox'), notices => {
    if (notices.length === 0) {
      return h('div.card', empty('inbox', 'Nothing waits for you', 'When someone sends you pictures, or asks for something that needs your yes, it shows up here.'));
    }
    const { delivery, consent, held, terms, news, access, other } = Object.groupBy(notices.toReversed(), kindOf);
    const dismissAll = async () => {
      for (const notice of access) await answer(notice, 'dismiss');
    };
    return [
      delivery && card('Sent to you', detail('What you keep is seen by all who have that folder.'), rows(delivery, notice => deliveryRow(notice, signal), views.delivery)),
      consent && card('Asking for your yes', detail('A yes holds for 7 days, and a no for 30.'), rows(consent, row, views.consent)),
      held && card('Files that are held back', detail('Nobody gets them until you say yes.'), rows(held, heldRow, views.held)),
      terms && card('New terms for folders that you follow', detail('What needs them is left out until you agree.'), rows(terms, termsRow, views.terms)),
      news && card('New in folders that you follow', null, rows(news, newsRow, views.news)),
      other && card('Good to know', null, rows(other, newsRow, views.other)),
      access && card('Notices', access.length > 1 && button('Dismiss all', dismissAll, { look: 'quiet' }), rows(access, row, views.access)),
    ];
  }), region(signal, ['inbox'], () => query('inbox/answers'), answers => answers.length > 0
    && card('Your answers', detail('Each holds until its time is up, or you take it back.'), rows(answers.toReversed(), answerRow, views.answers))));
}

function answerRow(given) {
  const what = given.data.length > 0 ? [given.action && `${verb(given.action)} `, given.below && 'all of ', named(list(given.data)), ` for ${purposesInWords(given.purposes)}`] : 'data whose name was not kept';
  async function undo() {
    const { remaining } = await call('inbox/undo', { id: given.id });
    toast(remaining.length > 0 ? 'Taken back. Another yes of yours still lets them get some or all of it.' : 'Taken back. Their next request comes here.');
  }
  return [
    avatar(given.person),
    h('div.grow', h('p', given.answer === 'yes' ? 'Yes to ' : 'No to ', someone(given.person, given.claim), ': ', what, '.'), detail('Until ', time(given.until))),
    h('div.cluster', button('Take back', undo, { label: `Take back the answer to entry ${given.id}` })),
  ];
}

function allowFor(notice) {
  const length = select([['1d', 'A day'], ['30d', '30 days'], ['90d', '90 days'], ['365d', 'A year']], '90d');
  dialog({
    title: ['Allow ', someone(notice.person, notice.claim), ` to ${verb(notice.action)} `, named(notice.data), '?'],
    body: [h('p.muted', 'You are not asked again in that time, and can take it back here.'), field('For how long', length)],
    submit: 'Allow',
    run: () => call('inbox/allow', { id: notice.id, for: length.value }),
  });
}

/** Says what a notice is about. A yes to a listing covers whole folders, which must show before it is given. */
function asked({ kind, listing, parts, data, action, files }) {
  if (kind !== 'consent' && action) return [` added ${count(files ?? 0, 'file')} to `, named(data)];
  if (kind !== 'consent') return [' got ', files > 1 && `${count(files, 'file')} of `, named(data)];
  if (action) return [` asks to ${verb(action)} `, named(data)];
  if (!listing) return [' asks for ', named(data)];
  return [' asks to list and get all of ', (parts ?? [data]).map((part, i) => [i > 0 && ', ', named(part)])];
}

function row(notice) {
  const offered = (word, text, look, work) => notice.answers.includes(word) && button(text, work, { look, label: labelFor(text, notice) });
  const say = (word, ...outcome) => async () => {
    await answer(notice, word);
    if (outcome.length > 0) toast(outcome);
  };
  return [
    avatar(notice.person),
    h('div.grow',
      h('p', sender(notice), asked(notice), ` for ${purposesInWords(notice.purposes)}.`),
      detail(time(notice.time), ' · ', linked(notice))),
    h('div.cluster',
      barButton(notice),
      offered('dismiss', 'Dismiss', notice.kind === 'consent' ? 'quiet' : '', say('dismiss')),
      offered('no', 'Refuse', '', say('no', 'You said no.')),
      offered('yes', 'Choose how long', '', () => allowFor(notice)),
      offered('yes', 'Allow', 'primary', say('yes', someone(notice.person, notice.claim), ' has your yes.'))),
  ];
}

/** A notice that speaks for itself. Each choice is an answer, its button's text and its look. */
function plainRow(notice, choices, ...more) {
  return [
    h('div.grow', h('p', sentence(notice.text)), ...more, detail(time(notice.time))),
    h('div.cluster', choices.map(([word, text, look]) => button(text, () => answer(notice, word), { look, label: labelFor(text, notice) }))),
  ];
}

const heldRow = notice => plainRow(notice, [['no', 'Keep back', ''], ['yes', 'Share them', 'primary']]);
const newsRow = notice => plainRow(notice, [['dismiss', 'Dismiss', '']]);
// The terms follow in words, so their short forms are left out.
const termsRow = notice => plainRow({ ...notice, text: notice.text.replace(/ under these obligations: .*?\.(?= \p{Lu}|$)/u, ' on new terms.') },
  [['no', 'Decline', ''], ['yes', 'Agree', 'primary']], offer(notice.agreement));

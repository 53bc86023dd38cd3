// Receipts: what was given and got, and on which terms.
import { button, dialog, toast } from '../actions.js';
import { call } from '../api.js';
import { directory } from '../directory.js';
import { h, saveFile } from '../dom.js';
import { region } from '../live.js';
import { fetchCopy } from '../shared/asking.js';
import { card, detail, empty, facts, field, named, obligationChips, rows, screen, textInput, tile, time } from '../widgets.js';
import { count, list, size } from '../words.js';

const shown = 1000;

export function receiptsScreen(_, signal) {
  const views = { got: {}, gave: {} };
  return screen({ title: 'Receipts', lead: 'What was given and got, and on which terms.' }, region(signal, ['receipts', 'decision'], () => Promise.all([call('receipts/find', { limit: shown }), directory()]), ([receipts, { me, nameOf }]) => {
    if (receipts.length === 0) {
      return h('div.card', empty('receipt', 'No receipts yet', 'Each time that data moves, both sides sign for what it was, what for, and on which terms. Anyone can check such a receipt, even offline.'));
    }
    const { got, gave } = Object.groupBy(receipts.toReversed(), receipt => (receipt.requester === me.id ? 'got' : 'gave'));
    return [
      got && card('You got', null, rows(got, receipt => row(receipt, true, nameOf), views.got)),
      gave && card('You gave', null, rows(gave, receipt => row(receipt, false, nameOf), views.gave)),
      receipts.length === shown && detail(`These are the newest ${shown}. Older ones are in tacnode receipt ls --limit.`),
    ];
  }));
}

const amount = receipt => (receipt.folder ? `${count(receipt.folder.files, 'file')}, ${size(receipt.size)}` : size(receipt.size));

function row(receipt, got, nameOf) {
  return [
    tile('receipt'),
    h('div.grow', named(receipt.data), h('div.cluster',
      detail(receipt.folder ? `${amount(receipt)} · ` : '', got ? 'From ' : 'To ', h('bdi', nameOf(got ? receipt.owner : receipt.requester)), ` for ${list(receipt.purposes)} · `, time(receipt.time)),
      obligationChips(receipt.obligations))),
    h('div.cluster', button('Details', () => details(receipt, got, nameOf), { label: `Details of receipt ${receipt.id}, for ${receipt.data}` })),
  ];
}

function details(receipt, got, nameOf) {
  const instead = work => () => {
    shown.close();
    work(receipt, nameOf);
  };
  const kept = got && !receipt.folder && !receipt.look && receipt.obligations.some(text => text.startsWith('retain('));
  const shown = dialog({
    title: 'Receipt',
    body: [
      facts([
        ['Data', [named(receipt.data), `, ${amount(receipt)}`]], ['From', h('bdi', nameOf(receipt.owner))], ['To', h('bdi', nameOf(receipt.requester))],
        ['For', list(receipt.purposes)], ['Terms', receipt.obligations.length > 0 ? h('span.cluster', obligationChips(receipt.obligations)) : 'None'],
        ['Signed', time(receipt.time)], ['Id', h('code', receipt.id)], receipt.folder ? ['Merkle root', h('code', receipt.folder.root)] : ['SHA-256', h('code', receipt.sha256)],
      ]),
      h('div.cluster',
        button('Save the receipt', () => saveFile(JSON.stringify(receipt, null, 2), `receipt-${receipt.id}.json`)),
        receipt.folder && button('Save the proof of its files', async () => saveFile(JSON.stringify(await call('receipts/proof', { id: receipt.id })), `proof-${receipt.id}.json`)),
        kept && button('Download the kept copy', instead(fetchCopy)),
        !got && button('Note a breach', instead(breach), { look: 'danger' })),
    ],
  });
}

function breach(receipt, nameOf) {
  const what = textInput();
  dialog({
    title: 'Note a breach',
    body: [h('p.muted', 'If ', named(nameOf(receipt.requester)), ' broke what they signed for, it goes into their record, which only you see.'), field('What happened', what)],
    submit: 'Note it',
    async run() {
      await call('receipts/breach', { id: receipt.id, note: what.value });
      toast('The breach is noted.');
    },
  });
}

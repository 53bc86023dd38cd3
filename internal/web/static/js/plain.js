// The node words its messages for the command line. On the everyday screens they get everyday words.

// Advice about commands, and how they write names, is of no use here.
const phrases = [
  [/ \(line \d+\)|, line \d+/g, ''],
  [/in `tacnode inbox`/g, 'in the inbox'],
  [/(?:\. To [^.:,]*)?[:;,.] (?:[^:;,.]*(?:`|with:? |run )|(?:and )?(?:see |use )?)tacnode [a-z][^]*$/g, ''],
  [/ that tacnode folder ls lists|, or add the folder again to be asked again/, ''],
  [/\. Serve (it|that)\b/, '. Share $1'],
  [/, and mv replaces nothing.*/, ', and it is not replaced: choose another name'],
  [/, and mv is for data that you put/, ''],
  [/: write it like photos.*|: a folder's name already covers.*/, ': choose another name'],
  [/^12D3Koo\w{45}('s)?/, (_, whose) => (whose ? 'their' : 'that person')],
];

// In order: the longer phrases come before the words in them.
const rewordings = [
  [/data name/g, 'name'],
  [/(?:rule )?(?:share|unshare|opt-out|rule)-\d+/g, 'a share'],
  [/your node is (away|unreachable)/g, 'your computer at home is $1'],
  [/(?:your|this|the) (?:node|daemon)/g, 'tacnode'],
  [/daemons?/g, 'tacnode'],
  [/node(s?)/g, 'computer$1'],
  [/a peer id/g, 'an id'],
  [/peer id/g, 'id'],
  [/peers/g, 'others'],
  [/peer/g, 'person'],
  [/vouch(s|es|ed|ing)?(?: for)?/g, (_, ending = '') => `trust${ending === 'es' ? 's' : ending}`],
  [/revoked/g, 'taken back'],
  [/revokes/g, 'takes back'],
  [/revoking/g, 'taking back'],
  [/revoke/g, 'take back'],
  [/policy/g, 'list of rules'],
  [/an edge/g, 'a connection'],
  [/edge(s?)/g, 'connection$1'],
  [/a deny rule/g, 'a bar'],
  [/opt-out/g, 'bar'],
  [/breach(?:e(s))?/g, 'broken promise$1'],
  [/tighten(s?)/g, 'narrow$1'],
].map(([pattern, words]) => [new RegExp(`(?<![\\w./-])(?:${pattern.source})(?![\\w/-]|\\.\\w)`, 'gi'), words]);

/** Rewords a message. What stands in quotes is a name, and stays. */
export function plainly(text) {
  const quoted = [];
  const hidden = text.replace(/"(?:[^"\\]|\\.)*"|“[^”]*”/g, name => `\0${quoted.push(name) - 1}\0`);
  return [...phrases, ...rewordings].reduce((said, [pattern, words]) => said.replace(pattern, words), hidden).replace(/\0(\d+)\0/g, (_, i) => quoted[i]);
}

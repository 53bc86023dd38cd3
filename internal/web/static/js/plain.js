// The node words its messages for the command line. On the everyday screens they get everyday words.

// In order: the longer phrases come before the words in them.
const rewordings = [
  [/ \(line \d+\)|, line \d+/g, ''],
  [/(?:[:;,]|, and|\.) (?:see |run |use |with |answer them with )?`?tacnode [a-z][^]*$/g, ''],
  [/(?:rule )?(?:share|unshare|opt-out|rule)-\d+/g, 'a share'],
  [/your node is (away|unreachable)/g, 'your computer at home is $1'],
  [/(?:your|this|the) (?:node|daemon)/g, 'tacnode'],
  [/daemons?/g, 'tacnode'],
  [/node(s?)/g, 'computer$1'],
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
].map(([pattern, words], i) => [i < 2 ? pattern : new RegExp(`(?<![\\w./-])(?:${pattern.source})(?![\\w/-]|\\.\\w)`, 'gi'), words]);

/** Rewords a message. What stands in quotes is a name, and stays. */
export function plainly(text) {
  const quoted = [];
  const hidden = text.replace(/"(?:[^"\\]|\\.)*"|“[^”]*”/g, name => `\0${quoted.push(name) - 1}\0`);
  return rewordings.reduce((said, [pattern, words]) => said.replace(pattern, words), hidden).replace(/\0(\d+)\0/g, (_, i) => quoted[i]);
}

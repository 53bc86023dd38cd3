# Both parts of a path through the owner are longer than what the owner holds.
settings: {reach: 16}
edges:
  - owner colleague anchor 1
  - anchor friend t 1
  - t friend u 1
  - u friend v 1
  - v friend owner 0.9
  - owner friend w 1
  - w friend x 1
  - x friend y 1
  - y friend r 1
  - r friend far 1
nodes:
  owner:
    resources: {doc: secret}
    policy: {rules: [{data: doc, allow: {of: anchor, type: friend, depth: 8, trust: 0.9}}]}
steps:
  - get: {as: r, from: owner, data: doc, purposes: [general]}
    expect: {granted: true, depth: 8}
  - get: {as: far, from: owner, data: doc, purposes: [general]}
    expect: {granted: false, reason: no-path}

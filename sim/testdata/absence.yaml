# Edges made while their subject is away, and time that passes for those who run.
settings: {fresh: 12h}
edges:
  - own friend a 1
  - a friend b 1
  - b friend c 1
  - c friend d 0.5
nodes:
  own:
    resources: {doc: a}
    policy: {rules: [{data: doc, allow: {type: friend, depth: 4}}]}
steps:
  - advance: 30d
  - stop: a
  - stop: b
  - get: {as: c, from: own, data: doc, purposes: [general]}
    expect: {granted: true, path: [own, a, b, c]}
  - advance: 13h
  - get: {as: c, from: own, data: doc, purposes: [general]}
    expect: {granted: false}
  - start: a
  - start: b
  - get: {as: d, from: own, data: doc, purposes: [general]}
    expect: {granted: true, path: [own, a, b, c, d]}
  # The subject becomes a contact, and accepts, once both ends are back.
  - stop: late
  - vouch: a friend late 0.5
  - stop: a
  - start: late
  - vouch: late friend e 0.5
  - start: a
  - get: {as: e, from: own, data: doc, purposes: [general]}
    expect: {granted: true, depth: 3, trust: 0.25}
  # A change far away has taken hold by the next step.
  - revoke: b friend c
  - get: {as: d, from: own, data: doc, purposes: [general]}
    expect: {granted: false, reason: no-path}

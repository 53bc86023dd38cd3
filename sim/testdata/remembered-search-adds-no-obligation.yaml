# A path that appears far from both ends lifts the obligations of a later rule.
settings: {reach: 16}
edges: [owner friend a 1, a friend b 1, c friend d 1, d friend r 1, owner colleague e 1, e colleague f 1, f colleague r 1]
nodes:
  owner:
    resources: {doc: secret}
    policy:
      data: {doc: {combine: any}}
      rules:
        - {data: doc, allow: {type: friend, depth: 5}}
        - {data: doc, allow: {type: colleague, depth: 3}, obligations: [notify(inbox)]}
steps:
  - get: {as: r, from: owner, data: doc, purposes: [general]}
    expect: {granted: true, obligations: [notify(inbox)]}
  - vouch: b friend c 1
  - advance: 2m
  - get: {as: r, from: owner, data: doc, purposes: [general]}
    expect: {granted: true, obligations: []}

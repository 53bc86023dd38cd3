# The owner cannot rule out the first rule's path while the middle is away.
# The request still succeeds, with the obligations of both rules.
edges: [owner friend a 1, a friend b 1, b friend z 1, owner colleague r 1]
nodes:
  owner:
    resources: {doc: secret}
    policy:
      data: {doc: {combine: any}}
      rules:
        - {data: doc, allow: {type: friend, depth: 3}, obligations: [notify(inbox)]}
        - {data: doc, allow: {type: colleague}}
steps:
  - stop: a
  - stop: b
  - get: {as: r, from: owner, data: doc, purposes: [general]}
    expect: {granted: true, obligations: [notify(inbox)]}
  - start: a
  - advance: 2m
  - get: {as: r, from: owner, data: doc, purposes: [general]}
    expect: {granted: true, obligations: []}

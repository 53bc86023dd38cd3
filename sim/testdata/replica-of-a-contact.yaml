# The owner was away when a contact made a barring edge, and then that contact went away.
# Another contact, linked with them by an edge of another type, holds the newer list.
edges:
  - owner friend x 1
  - owner family b 1
  - x classmate b 1
  - owner colleague m 1
nodes:
  owner:
    resources: {doc: secret}
    policy:
      rules:
        - {data: doc, allow: {type: colleague}}
        - {data: doc, deny: {type: friend, depth: 2}}
steps:
  - get: {as: m, from: owner, data: doc, purposes: [general]}
    expect: {granted: true}
  - stop: owner
  - vouch: x friend m 1
  - stop: x
  - start: owner
  - advance: 2m
  - get: {as: m, from: owner, data: doc, purposes: [general]}
    expect: {granted: false, reason: denied}

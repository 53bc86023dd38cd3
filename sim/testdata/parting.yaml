# A subject removes the issuer, who is there, and then away.
edges:
  - alice friend bob 1
  - bob friend dave 1
  - bob friend emma 1
nodes:
  alice:
    resources: {doc: a, news: b}
    policy:
      rules:
        - {data: doc, allow: {type: friend, depth: 2}}
        - {data: news, allow: anyone}
        - {data: news, deny: {type: friend, depth: 2}}
steps:
  - get: {as: dave, from: alice, data: doc, purposes: [general]}
    expect: {granted: true}
  - remove: {as: bob, contact: alice}
  - revoke: bob friend dave
  - get: {as: dave, from: alice, data: doc, purposes: [general]}
    expect: {granted: false}
  # The edge is pending again: it ends a path, leads no further, and lifts no bar.
  - get: {as: bob, from: alice, data: doc, purposes: [general]}
    expect: {granted: true}
  - get: {as: emma, from: alice, data: doc, purposes: [general]}
    expect: {granted: false}
  - get: {as: emma, from: alice, data: news, purposes: [general]}
    expect: {granted: false, reason: denied}
  - get: {as: rita, from: alice, data: news, purposes: [general]}
    expect: {granted: true}
  - remove: {as: bob, contact: alice}
    expect: {error: not a contact}
  - add: {as: bob, contact: alice}
  - get: {as: emma, from: alice, data: doc, purposes: [general]}
    expect: {granted: true}
  # What nobody can tell alice, she does not know.
  - stop: alice
  - remove: {as: bob, contact: alice}
  - revoke: bob friend emma
  - stop: bob
  - start: alice
  - get: {as: emma, from: alice, data: doc, purposes: [general]}
    expect: {granted: true}
  - start: bob
  - get: {as: emma, from: alice, data: doc, purposes: [general]}
    expect: {granted: false}

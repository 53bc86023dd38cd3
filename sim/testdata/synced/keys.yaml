# A contact changes keys, and so does someone who is only barred by id.
edges:
  - alice friend bob 1
  - bob friend dave 1
  - mallory friend alice 1
nodes:
  alice:
    resources: {doc: a, news: b}
    policy: {rules: [{data: doc, allow: {type: friend, depth: 2}}]}
  mallory:
    resources: {bait: c}
    policy: {rules: [{data: bait, allow: {type: friend, depth: 2}}]}
steps:
  - confirm: {as: alice, key: bob}
    expect: {error: no new key}
  - rotate: bob
  - get: {as: bob, from: alice, data: doc, purposes: [general]}
    expect: {granted: false}
  - get: {as: dave, from: alice, data: doc, purposes: [general]}
    expect: {granted: false}
  - confirm: {as: alice, key: bob}
  - get: {as: dave, from: alice, data: doc, purposes: [general]}
    expect: {granted: true, path: [alice, bob, dave]}
  # An owner who was away hears of the change as she starts.
  - stop: alice
  - rotate: bob
  - start: alice
  - get: {as: dave, from: alice, data: doc, purposes: [general]}
    expect: {granted: false}
  - confirm: {as: alice, key: bob}
  - get: {as: dave, from: alice, data: doc, purposes: [general]}
    expect: {granted: true}
  - remove: {as: alice, contact: mallory}
  - policy: {as: alice, set: {rules: [{data: news, allow: anyone}, {data: news, deny: {peer: id:mallory}}]}}
  - rotate: mallory
  - confirm: {as: alice, key: mallory}
  - get: {as: mallory, from: alice, data: news, purposes: [general]}
    expect: {granted: false, reason: denied}
  # Her edge is still pending, so she has learned of no path through alice.
  - get: {as: bob, from: mallory, data: bait, purposes: [general]}
    expect: {granted: false}

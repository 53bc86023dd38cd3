# Reading, adding and a declared action each have rules of their own.
edges:
  - alice friend bob 0.9
  - bob friend carl 0.9
  - alice friend mallory 0.9
nodes:
  alice:
    resources: {album/cake.jpg: a cake}
    policy:
      actions: [caption]
      rules:
        - {id: see, data: album, allow: {type: friend, depth: 2}}
        - {id: give, data: album, actions: [add], quota: 2GB, allow: {type: friend}}
        - {id: label, data: album, actions: [caption], allow: {peer: carl}}
        - {data: album, deny: {peer: mallory}}
steps:
  - get: {as: carl, from: alice, data: album/cake.jpg, purposes: [personal]}
    expect: {granted: true, rule: see}
  - check: {as: bob, from: alice, action: add, data: album, purposes: [personal]}
    expect: {granted: true, rule: give, quota: 2GB, review: true}
  # To read is not to add, and a friend is not the one who may caption.
  - check: {as: carl, from: alice, action: add, data: album, purposes: [personal]}
    expect: {granted: false, reason: no-path}
  - check: {as: bob, from: alice, action: caption, data: album/cake.jpg, purposes: [personal]}
    expect: {granted: false, reason: no-path}
  - check: {as: carl, from: alice, action: caption, data: album/cake.jpg, purposes: [personal]}
    expect: {granted: true, rule: label}
  # A deny rule that names no action bars them all.
  - check: {as: mallory, from: alice, action: add, data: album, purposes: [personal]}
    expect: {granted: false, reason: denied}
  - check: {as: bob, from: alice, action: delete, data: album, purposes: [personal]}
    expect: {granted: false, reason: unknown-action}

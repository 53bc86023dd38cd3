# An owner collects the lists that its deep rules need, before anyone asks. Another
# with the same edges and a shallow rule collects none.
edges:
  - alice friend bob 1
  - olga friend bob 1
  - bob friend cat 1
  - cat friend mallory 1
  - eve friend frank 1
nodes:
  alice:
    resources: {note: hello}
    policy: &deep
      rules:
        - {data: note, allow: anyone}
        - {data: note, deny: {type: friend, depth: 3}}
  olga:
    resources: {note: hello}
    policy:
      rules:
        - {data: note, allow: {type: friend, depth: 4}}
        - {data: note, deny: {type: friend, depth: 2}}
steps:
  - advance: 10m
  - stop: bob
  - stop: cat
  - get: {as: eve, from: alice, data: note, purposes: [general]}
    expect: {granted: true}
  - get: {as: mallory, from: alice, data: note, purposes: [general]}
    expect: {reason: denied}
  - policy: {as: olga, set: *deep}
  - get: {as: eve, from: olga, data: note, purposes: [general]}
    expect: {reason: undecided}

  # A collected list is rechecked like any other.
  - start: bob
  - start: cat
  - vouch: cat friend frank 1
  - get: {as: frank, from: alice, data: note, purposes: [general]}
    expect: {reason: denied}

  # And it is collected anew, so that it does not grow old.
  - vouch: cat friend eve 1
  - advance: 25h
  - stop: bob
  - stop: cat
  - get: {as: eve, from: alice, data: note, purposes: [general]}
    expect: {reason: denied}

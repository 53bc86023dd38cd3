# Neither cat nor bob, who stands before her, is ever online with alice. Dana vouches
# for cat too, and so has a replica of her list.
edges:
  - alice friend bob 1
  - alice friend carl 1
  - bob friend cat 1
  - carl friend dana 1
  - dana friend cat 1
  - cat friend mallory 1
  - eve friend frank 1
nodes:
  alice:
    resources: {note: hello}
steps:
  - stop: bob
  - stop: cat
  - policy:
      as: alice
      set:
        rules:
          - {data: note, allow: anyone}
          - {data: note, deny: {type: friend, depth: 3}}
  - advance: 1h # brings the list of dana
  - advance: 1h
  - stop: carl
  - stop: dana
  - get: {as: eve, from: alice, data: note, purposes: [general]}
    expect: {granted: true}
  - get: {as: mallory, from: alice, data: note, purposes: [general]}
    expect: {reason: denied}

  # It is collected anew from there too, or it would never change.
  - stop: alice
  - start: cat
  - start: dana
  - vouch: cat friend eve 1
  - stop: cat
  - start: alice
  - start: carl # who has the address of dana
  - advance: 25h
  - stop: dana
  - get: {as: eve, from: alice, data: note, purposes: [general]}
    expect: {reason: denied}

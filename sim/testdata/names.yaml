# Names are strings that ignore case, and any node's name may stand in a policy.
edges:
  - 7 friend Ann 0.5
  - ann friend 007 0.5
  - 007 friend far 1
nodes:
  "7":
    resources: {doc: a, empty: ""}
    policy: &policy
      groups: {board: [Far, newcomer]}
      rules:
        - {data: doc, allow: {any: [{peer: board}, {type: friend, depth: 3}]}, obligations: [no-reshare, Notify()]}
        - {data: doc, purposes: [marketing], deny: {peer: 007}}
        - {data: empty, allow: anyone}
        - {data: absent, allow: anyone}
steps:
  - get: {as: 007, from: 7, data: doc, purposes: [purchase]}
    expect: {granted: true, path: [7, ANN, "007"], trust: .250, obligations: [notify(inbox), no-reshare]}
  - get: {as: 007, from: 7, data: doc, purposes: marketing}
    expect: {reason: denied}
  - get: {as: newcomer, from: 7, data: doc, purposes: [purchase]}
    expect: {granted: true, depth: 0}
  - get: {as: stranger, from: 7, data: empty, purposes: [purchase]}
    expect: {granted: true, peers: 0}
  - get: {as: stranger, from: 7, data: absent, purposes: [purchase]}
    expect: {granted: false, reason: missing}
  - get: {as: 7, from: 7, data: doc, purposes: [purchase]}
    expect: {granted: true, reason: owner}
  - get: {as: ann, from: 7, data: doc, purposes: []}
    expect: {granted: false, reason: unknown-purpose}
  - get: {as: ann, from: 7, data: ../doc, purposes: [purchase]}
    expect: {error: data name}
  - policy: {as: ann, set: *policy}
  - policy: {as: 7, set: {rules: [{data: doc, deny: {peer: nobody}}]}}
    expect: {error: nobody}
  - vouch: ann friend Ann 1
    expect: {error: oneself}
  - revoke: far friend ann
    expect: {error: ann}
  - policy: {as: 7, set: {}}
  - get: {as: ann, from: 7, data: doc, purposes: [purchase]}
    expect: {reason: no-rule}

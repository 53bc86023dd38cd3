# One request for a folder decides each part of it by that part's rules.
edges:
  - own friend low 0.2
  - low friend sly 0.5
  - own friend one 1
  - one friend two 1
  - two friend sly 1
  - two friend far 1
  - own colleague mid 1
  - mid colleague far 1
nodes:
  own:
    resources: {p/all: a, p/close/1: b, p/close/2: c, p/party/1: d, p/kept/1: e, q/1: f}
    policy:
      rules:
        - {data: p, allow: {type: friend, depth: 3}}
        - {data: p/close, allow: {type: friend, depth: 3, trust: 0.8}}
        - {data: p/party, deny: {type: colleague, depth: 2}}
        - {data: p/kept, allow: {type: friend}, obligations: [no-reshare]}
steps:
  - get: {as: far, from: own, folder: p, purposes: [general]}
    expect: {granted: true, files: [p/all, p/close/1, p/close/2]}
  - get: {as: sly, from: own, folder: p, purposes: [general]}
    expect: {files: [p/all, p/party/1]}
  # own → one → two → sly is genuine and worth 1, but own → low → sly is shorter.
  - get: {as: sly, from: own, folder: p, purposes: [general], cheat: hide-shortest}
    expect: {files: [p/all, p/party/1]}
  - get: {as: one, from: own, folder: p, purposes: [general], agree: false}
    expect: {files: [p/all, p/close/1, p/close/2, p/party/1], obligations: []}
  - get: {as: one, from: own, folder: p/kept, purposes: [general], agree: false}
    expect: {granted: false, reason: obligations}
  - get: {as: one, from: own, folder: p/kept, purposes: [general]}
    expect: {files: [p/kept/1], obligations: [no-reshare]}
  - get: {as: mid, from: own, folder: p, purposes: [general]}
    expect: {granted: false, reason: no-path, files: []}
  - get: {as: one, from: own, folder: q, purposes: [general]}
    expect: {granted: false, reason: no-rule}
  - revoke: two friend far
  - get: {as: far, from: own, folder: p, purposes: [general]}
    expect: {granted: false}
  - stop: low
  - get: {as: sly, from: own, folder: p/close, purposes: [general], cheat: hide-shortest}
    expect: {granted: false}

# Under `live`, an issuer who cannot be asked supports no grant.
settings: {fresh: live}
edges: [own friend a 1, a friend b 1]
nodes:
  own:
    resources: {doc: a}
    policy: {rules: [{data: doc, allow: {type: friend, depth: 2}}]}
steps:
  - get: {as: b, from: own, data: doc, purposes: [general]}
    expect: {granted: true}
  - stop: a
  - get: {as: b, from: own, data: doc, purposes: [general]}
    expect: {granted: false}
  - start: a
  - get: {as: b, from: own, data: doc, purposes: [general]}
    expect: {granted: true}

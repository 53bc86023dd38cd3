# How many rightful requests succeed as more and more people are away, with
# cheats about. It needs no data. Run it with --report.
graph: {generate: small-world, nodes: 1000, degree: 6, rewire: 0.2, seed: 1}
steps:
  - workload:
      requests: 150
      depths: [2, 3, 4]
      thresholds: [0, 0.3, 0.5]
      offline: [0, 0.25, 0.5, 0.75]
      cheating: 0.1
      seed: 1

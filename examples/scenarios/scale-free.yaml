# A generated network as large and as dense as Advogato. It needs no data.
graph: {generate: scale-free, nodes: 6539, degree: 7, seed: 1}
steps:
  - workload: {requests: 1000, depths: [2, 3, 4], thresholds: [0.3, 0.5, 0.7], seed: 1}

# The 71 lawyers of one firm (Lazega 2001), as 71 nodes on real sockets.
settings: {transport: tcp}
graph:
  file: $TACNODE_DATA/lazega.edges
  columns: [type, from, to, trust]
  types: {1: advice, 2: friendship, 3: co-work}
steps:
  - workload: {requests: 300, depths: [1, 2, 3, 4], thresholds: [0, 1], beyond: 0.25, seed: 1}

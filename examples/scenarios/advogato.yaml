# 6,539 free-software developers (Massa, Salvetti and Tomasoni 2009; KONECT, Kunegis 2013).
graph: {file: $TACNODE_DATA/advogato.konect}
steps:
  - workload: {requests: 1000, depths: [2, 3, 4], thresholds: [0.5, 0.7, 0.9], seed: 1}

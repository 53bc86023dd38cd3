# 5,881 traders (Kumar, Spezzano, Subrahmanian and Faloutsos 2016; SNAP).
graph:
  file: $TACNODE_DATA/bitcoin-otc.csv.gz
  columns: [from, to, trust, _]
  scale: [-10, 10]
steps:
  - workload: {requests: 1000, depths: [2, 3, 4], thresholds: [0.2, 0.35, 0.5], seed: 1}

# yaml-language-server: $schema=./scenario.schema.json
# A hundred viewers on the default network, whose players choose their own bitrates.
cells: { backhaulMbps: 25 }
traffic:
  kind: video
  ladderMbps: [0.3, 0.75, 1.2, 1.85, 2.85, 4.3]
  segmentSeconds: 2
  bufferSeconds: 20
  titleSeconds: 60
  abr: throughput

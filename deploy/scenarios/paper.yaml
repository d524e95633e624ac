# yaml-language-server: $schema=./scenario.schema.json
# The network of Jing et al. 2019, with the paper's own radio and two algorithms.
radio: { preset: paper, bandwidthMHz: 20, resourceBlocks: 100, txPowerDbm: 23 }
cells:
  grid: { rows: 3, columns: 3, spacingM: 20 }
  cacheItems: 100
  backhaulMbps: 5
users: { count: 100, locations: 4, minRateMbps: 5 }
demand: { contents: 1000, zipf: 0.8 }
placement: { policy: paper }
delivery: { policy: paper }

# yaml-language-server: $schema=./scenario.schema.json
# Twenty viewers on nine narrow cells. Run it with --embedded and with --load, and compare the figures.
radio: { resourceBlocks: 25 }
cells: { backhaulMbps: 25, cacheItems: 40 }
users: { count: 20 }
demand: { contents: 200 }
traffic: { kind: video }

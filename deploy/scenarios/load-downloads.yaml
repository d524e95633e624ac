# yaml-language-server: $schema=./scenario.schema.json
# Thirty users' downloads on nine narrow cells. Run it with --embedded and with --load, and compare the figures.
radio: { resourceBlocks: 25 }
cells: { backhaulMbps: 25, cacheItems: 40 }
users: { count: 30 }
demand: { contents: 200 }
traffic: { kind: downloads, fileBytes: 2000000, offeredMbps: 42 }

# yaml-language-server: $schema=./scenario.schema.json
# Files of 2 MB arrive at random at the default network's users, 90 Mbit/s of them in all.
cells: { backhaulMbps: 25 }
traffic: { kind: downloads, fileBytes: 2000000, offeredMbps: 90 }

# Two cells whose measurements come from driver.mjs, which reads them from signal.json.
cells:
  grid: { rows: 1, columns: 2 }
  cacheItems: 4
  backhaulMbps: 10
testbed:
  folder: content
  driver: { command: node driver.mjs signal.json }

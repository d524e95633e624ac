# Three cells with emulated radios, serving the files in ./content. Run ./make-content first.
cells:
  grid: { rows: 1, columns: 3, spacingM: 30 }
  cacheItems: 4
  backhaulMbps: 10
users: { count: 20, holdSlots: 100 }
testbed:
  folder: content

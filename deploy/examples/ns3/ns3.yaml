# Three cells and ten walking users, with ns-3's LTE stack as the radio. docs/drivers.md is the guide.
radio:
  driver:
    # `build` compiles the driver on first use, and prints its path.
    command: driver=$(sh build) && exec "$driver"
    timeoutMs: 180000
cells:
  grid: { rows: 1, columns: 3, spacingM: 20 }
  cacheItems: 100
  backhaulMbps: 25
users: { count: 10, walkMps: 1.4 }
delivery: { handoverCost: 0.5 }

events:
  - { slot: 20, type: stop-scheduler, slots: 10 }
expect:
  - { figure: unservedShare, max: 0.05 }
  - { figure: geomeanMbps, min: 1, to: 19, overall: true }
  - { figure: fallbackCellSlots, max: 0, from: 20, recoversWithin: 10 }

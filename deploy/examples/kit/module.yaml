delivery:
  controller: { module: policy.mjs, options: { cacheBonus: 6 } }
expect:
  - { figure: controllerFaults, max: 0 }
  - { figure: boundGap, max: 0.5, overall: true }

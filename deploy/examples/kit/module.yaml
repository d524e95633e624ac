delivery:
  controller: { module: policy.mjs, options: { cacheBonus: 6 } }
expect:
  - { figure: controllerFaults, max: 0 }
  - { figure: geomeanMbps, min: 0.7, overall: true }

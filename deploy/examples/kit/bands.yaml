delivery:
  controller: { module: bands.mjs }
expect:
  - { figure: controllerFaults, max: 0 }

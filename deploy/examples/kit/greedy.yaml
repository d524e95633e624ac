delivery:
  controller: { module: greedy.mjs }
expect:
  - { name: the controller decides every slot, figure: controllerFaults, max: 0 }

delivery:
  controller: { command: [node, controller.mjs] }
expect:
  - { figure: controllerFaults, max: 0 }

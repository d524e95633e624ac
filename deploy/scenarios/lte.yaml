# yaml-language-server: $schema=./scenario.schema.json
# The default network with more backhaul, so that the LTE radio limits it and taking turns gains more.
cells: { backhaulMbps: 25 }

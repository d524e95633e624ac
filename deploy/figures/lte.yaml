# Delivery policies on the LTE radio, over the backhaul.
#   cellhaul sweep --plan deploy/figures/lte.yaml --out figures/lte
version: 1
title: Delivery on the LTE radio
policies: [coordinated, adaptive+priced, paper+paper, ba1, reuse-1, reuse-2, reuse-3, reuse-4]
seeds: 8
slots: 20

sweeps:
  - name: backhaul
    key: cells.backhaulMbps
    label: Backhaul per cell (Mbit/s)
    values: [5, 10, 15, 25, 50, 100]
    plots:
      - { metric: geomeanMbps, title: Delivered rate }
      - { metric: unservedShare, title: Users with nothing }

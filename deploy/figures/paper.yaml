# Figures 2 to 10 of Jing et al. 2019, with `priced` beside the paper's three schemes.
#   cellhaul sweep --plan deploy/figures/paper.yaml --out figures
version: 1
title: Figures 2 to 10 of Jing et al. 2019
set: { radio.preset: paper }
policies: [priced, paper, ba1, ba2]
seeds: 100 # instances
slots: 10 # requests per user in each

sweeps:
  - name: backhaul
    key: cells.backhaulMbps
    label: Backhaul per cell (Mbit/s)
    values: [5, 10, 15, 20, 25, 30, 35, 45, 50, 55, 70]
    plots:
      - { metric: utility, title: Figure 2. Utility }
      - { metric: qosShare, title: Figure 3. Quality of service }
      - { metric: hitRatio, title: Figure 4. Hit ratio }

  - name: cache
    key: cells.cacheItems
    label: Cache per cell (contents)
    values: [50, 100, 200, 400, 700, 1000]
    plots:
      - { metric: utility, title: Figure 5. Utility }
      - { metric: qosShare, title: Figure 6. Quality of service }
      - { metric: hitRatio, title: Figure 7. Hit ratio }

  - name: users
    key: users.count
    label: Users
    values: [50, 60, 80, 100]
    variants:
      - label: 9 cells
      - label: 16 cells # in the same 60 m square
        set: { cells.grid: { rows: 4, columns: 4, spacingM: 15 }, radio.linksPerUser: 16 }
    plots:
      - { metric: utilityPerUser, title: Figure 8. Utility per user }
      - { metric: qosShare, title: Figure 9. Quality of service }
      - { metric: hitRatio, title: Figure 10. Hit ratio }

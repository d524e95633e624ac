# Smooth viewers and download speed against load, at three backhauls.
#   cellhaul sweep --plan deploy/figures/traffic.yaml --out figures/traffic
version: 1
title: Video and downloads
policies:
  - { name: defaults, placement: adaptive, delivery: coordinated }
  - { name: coordination alone, placement: lru, delivery: coordinated }
  - { name: caching alone, placement: adaptive, delivery: max-sinr }
  - { name: neither, placement: lru, delivery: max-sinr }
  - { name: the paper, placement: paper, delivery: paper }
seeds: 5
slots: 600

sweeps:
  - name: video-5
    key: users.count
    label: Viewers
    values: [10, 20, 35, 50]
    variants:
      [{ label: 5 Mbit/s, set: { cells.backhaulMbps: 5, traffic: { kind: video, ladderMbps: [1.5] } } }]
    plots: [{ metric: smoothShare, title: Smooth viewers with 5 Mbit/s of backhaul }]
  - name: video-10
    key: users.count
    label: Viewers
    values: [20, 40, 60, 80]
    variants:
      [{ label: 10 Mbit/s, set: { cells.backhaulMbps: 10, traffic: { kind: video, ladderMbps: [1.5] } } }]
    plots: [{ metric: smoothShare, title: Smooth viewers with 10 Mbit/s of backhaul }]
  - name: video-25
    key: users.count
    label: Viewers
    values: [40, 80, 120, 150]
    variants:
      [{ label: 25 Mbit/s, set: { cells.backhaulMbps: 25, traffic: { kind: video, ladderMbps: [1.5] } } }]
    plots: [{ metric: smoothShare, title: Smooth viewers with 25 Mbit/s of backhaul }]
  - name: downloads-5
    key: traffic.offeredMbps
    label: Offered load (Mbit/s)
    values: [10, 30, 50]
    variants: [{ label: 5 Mbit/s, set: { cells.backhaulMbps: 5, traffic.kind: downloads } }]
    plots: [{ metric: downloadMbps.p50, title: Median download speed with 5 Mbit/s of backhaul }]
  - name: downloads-10
    key: traffic.offeredMbps
    label: Offered load (Mbit/s)
    values: [20, 60, 90]
    variants: [{ label: 10 Mbit/s, set: { cells.backhaulMbps: 10, traffic.kind: downloads } }]
    plots: [{ metric: downloadMbps.p50, title: Median download speed with 10 Mbit/s of backhaul }]
  - name: downloads-25
    key: traffic.offeredMbps
    label: Offered load (Mbit/s)
    values: [20, 90, 150]
    variants: [{ label: 25 Mbit/s, set: { cells.backhaulMbps: 25, traffic.kind: downloads } }]
    plots: [{ metric: downloadMbps.p50, title: Median download speed with 25 Mbit/s of backhaul }]

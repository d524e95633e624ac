# yaml-language-server: $schema=./scenario.schema.json
# 125 real sites in central Melbourne, with film ratings standing in for requests.
# Put the two files beside this one; docs/inputs.md says where they come from.
cells: { file: melbourne-sites.csv }
demand: { file: movielens-ratings.csv }
slotMs: 500 # with 125 cells, a small machine misses slots of 100 ms

# yaml-language-server: $schema=./scenario.schema.json
# Wi-Fi signal measured in three university buildings (UJIIndoorLoc); each access point is a cell.
# Put the file beside this one; docs/inputs.md says where it comes from.
radio:
  signal:
    file: uji-signal.csv
    notHeard: 100
    units: metres # despite the headings LONGITUDE and LATITUDE
users:
  count: 100 # the file names only one
slotMs: 500 # with 520 cells, a small machine misses slots of 100 ms

# yaml-language-server: $schema=./scenario.schema.json
# Signal from 7 access points, measured in four rooms. The file has no header.
# Put it beside this one; docs/inputs.md says where it comes from.
radio:
  signal: { file: wifi-signal.txt }

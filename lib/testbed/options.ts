import { Option } from 'commander';

/** A daemon's flag for testbeds, with the CELLHAUL_* variable of the same name. */
export function testbedOption(flags: string, meaning: string): Option {
  const option = new Option(flags, `testbed: ${meaning}`);
  return option.env(`CELLHAUL_${option.name().toUpperCase().replaceAll('-', '_')}`);
}

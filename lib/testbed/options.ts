import { Option, type Command } from 'commander';

const SHARED = {
  '--allow-hosts <names>': 'other host names by which --listen is reached, with commas between',
};

/** Adds a daemon's flags for testbeds, each with the CELLHAUL_* variable of the same name. */
export function addTestbedFlags(command: Command, meanings: Record<string, string>): Command {
  for (const [flag, meaning] of Object.entries({ ...meanings, ...SHARED })) {
    const option = new Option(flag, `testbed: ${meaning}`);
    command.addOption(option.env(`CELLHAUL_${option.name().toUpperCase().replaceAll('-', '_')}`));
  }
  return command;
}

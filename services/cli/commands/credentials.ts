import type { Command } from 'commander';
import { wholeNumber } from '../arguments.js';
import type { CredentialsFlags } from '../credentials.js';
import { extraCellOption, networkOption } from '../flags.js';

export function register(program: Command): void {
  program
    .command('credentials')
    .description('write NATS and Redis configurations in which each agent speaks only for its own cell')
    .argument('[scenario]', 'a YAML or JSON file (default: the built-in scenario)')
    .option('--out <folder>', 'where to write', 'credentials')
    .addOption(networkOption())
    .option('--host <address>', 'where the servers listen', '127.0.0.1')
    .option('--nats-port <port>', 'NATS port', wholeNumber(1, 65_535), 4222)
    .option('--redis-port <port>', 'Redis port', wholeNumber(1, 65_535), 6379)
    .addOption(extraCellOption())
    .option('--tls-cert <file>', "the servers' certificate; both then require TLS")
    .option('--tls-key <file>', "the certificate's key")
    .action(async (scenario: string | undefined, flags: CredentialsFlags) => {
      console.log(await (await import('../credentials.js')).writeCredentials(scenario, flags));
    });
}

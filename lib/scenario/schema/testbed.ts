import { z } from 'zod';
import { InputError } from '../../errors.js';
import type { ModelSettings } from '../../model/settings.js';
import { plainHttpUrl } from '../../runtime/http/addresses.js';
import type { Problem } from './keys.js';

const path = z.string().min(1);
const ms = z.number().int().min(100).max(86_400_000);

const driver = z.strictObject({
  command: z.string().min(1).optional().describe('A shell command that each cell runs as its radio driver.'),
  folder: path.default('.').describe('Where the command runs.'),
  socket: path.optional().describe('A Unix socket on which a driver listens, used instead of a command.'),
  trace: path.optional().describe("A file of a driver's lines to replay, used instead of a command."),
});

export const testbedSchema = z.strictObject({
  folder: path.optional().describe("The folder of contents, on the provider's host."),
  upstream: z
    .string()
    .min(1)
    .optional()
    .describe('A URL that the provider fronts, used instead of a folder.'),
  synthetic: z
    .boolean()
    .optional()
    .describe(
      "Generate the scenario's own contents for `cellhaul load`, instead of a folder or an upstream.",
    ),
  allowOrigins: z
    .array(z.string())
    .optional()
    .describe('The origins of the web pages that may read the folder, or * for all. None if absent.'),
  port: z.number().int().min(0).max(65_535).default(8800).describe("The entry's port; 0 for any free one."),
  driver: driver
    .optional()
    .describe('An external radio driver, used instead of emulated or measured signal.'),
  staleMs: ms.default(3_000).describe("Age at which a driver's measurement or request is dropped."),
  waitMs: ms.default(15_000).describe('How long a request waits for a grant before it is answered 503.'),
  stalledMs: ms.default(30_000).describe('A download that moves no byte for this long is closed.'),
  handoverDb: z
    .number()
    .min(0)
    .max(200)
    .optional()
    .describe("Close a user's downloads once another cell is this much stronger. Never if absent."),
  refreshMs: ms.default(10_000).describe('How often the provider looks for new and changed contents.'),
  spoolBytes: z
    .number()
    .positive()
    .default(2 ** 32)
    .describe("Room for the provider's copies of the contents that it serves."),
});

export type TestbedSettings = z.output<typeof testbedSchema>;

/** Paths that are made absolute but not checked, since only some hosts have them. */
export const TESTBED_PATH_KEYS = [
  'testbed.folder',
  'testbed.driver.folder',
  'testbed.driver.socket',
  'testbed.driver.trace',
];

type Settings = Pick<ModelSettings, 'cells'> & { testbed?: TestbedSettings };

export function testbedProblems({ testbed, cells }: Settings): Problem[] {
  if (!testbed) return [];
  const { folder, upstream, synthetic, driver, allowOrigins } = testbed;
  const notOrigin =
    allowOrigins?.findIndex((text) => text !== '*' && plainHttpUrl(text)?.origin !== text) ?? -1;
  const zoned = Object.entries(cells.overrides).find(([, own]) => own.zone !== undefined)?.[0];
  const oneZone = 'a testbed has one zone. Remove the key.';
  const rules: [broken: unknown, path: string[], message: string][] = [
    [cells.zones > 1, ['cells', 'zones'], oneZone],
    [zoned, ['cells', 'overrides', zoned ?? '', 'zone'], oneZone],
    [
      folder && upstream,
      ['testbed', 'upstream'],
      'contents come from one place. Remove this or testbed.folder.',
    ],
    [
      synthetic && (folder || upstream),
      ['testbed', 'synthetic'],
      `contents come from one place. Remove this or testbed.${folder ? 'folder' : 'upstream'}.`,
    ],
    [
      upstream && !plainHttpUrl(upstream),
      ['testbed', 'upstream'],
      'give an http:// or https:// URL with no password, query or fragment.',
    ],
    [
      upstream && allowOrigins,
      ['testbed', 'allowOrigins'],
      "an upstream's own CORS headers decide which pages may read it. Remove this key.",
    ],
    [
      notOrigin >= 0,
      ['testbed', 'allowOrigins'],
      `item ${notOrigin + 1} is no origin. Give "*", or one as a browser sends it, such as http://localhost:3000, with no path or final slash.`,
    ],
    [
      driver && [driver.command, driver.socket, driver.trace].filter(Boolean).length !== 1,
      ['testbed', 'driver'],
      'give one of command, socket and trace.',
    ],
  ];
  return rules.filter(([broken]) => broken).map(([, path, message]) => ({ path, message }));
}

/** Its contents and clients are the user's own, and not those that the scenario models. */
export function hasOwnContents({ testbed }: Pick<Settings, 'testbed'>): boolean {
  return testbed !== undefined && !testbed.synthetic;
}

/** Whether cells that the scenario never listed may join. */
export function acceptsNewCells(settings: Settings): boolean {
  return settings.testbed !== undefined;
}

/** Refuses a testbed where slots do not follow the clock. `way` names it, such as `--lockstep`. */
export function refuseTestbedIn(way: string, settings: Settings): void {
  if (!settings.testbed) return;
  throw new InputError(
    `${way} cannot run a testbed, which moves real bytes by the clock and needs nats-server and redis-server. ` +
      "Use plain `cellhaul up`, or remove the scenario's testbed section.",
  );
}

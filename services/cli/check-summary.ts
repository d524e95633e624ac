// What `cellhaul check` reports.
import { type Extent, extentOf, type Point } from '../../lib/inputs/plane.js';
import type { FileReport, Scenario } from '../../lib/scenario/load.js';
import { counted, grouped, listed, printable, quoted, UNPRINTABLE } from '../../lib/runtime/text/phrases.js';
import { type RadioSummary, radioEntries, radioSummary, radioWarnings } from './check-radio.js';
import { contentsLine, type TestbedReport, type TestbedSummary } from './check-testbed.js';
import { trafficEntries, trafficSummary, type TrafficSummary } from './check-traffic.js';
import { createWorld } from '../../lib/model/world/index.js';

export interface Summary {
  cells: number;
  users: number;
  /** Present when a testbed's driver brings the users, and the scenario's take no part. */
  usersFromDriver?: true;
  /** On a testbed, the files of its folder. */
  contents: number;
  /** In the request log; 0 when demand is modelled. */
  requests: number;
  testbed?: TestbedSummary;
  zones: number;
  cellsByZone: Record<string, string[]>;
  events: number;
  uncoveredUsers: number;
  /** Of the cells, if they have positions. */
  extent?: Extent;
  cache: { items: number; bytes?: number };
  radio: RadioSummary;
  traffic: TrafficSummary;
  files: FileReport[];
  warnings: string[];
}

const PREVIEW_CHARACTERS = 100;

const DELIMITER_NAMES: Record<string, string> = {
  ',': 'commas',
  ';': 'semicolons',
  '\t': 'tabs',
  ' ': 'spaces',
};

export function summarise({ settings, inputs, files, warnings }: Scenario, testbed?: TestbedReport): Summary {
  const world = createWorld(settings, inputs);
  const points = world.cells.flatMap(({ xM, yM }): Point[] =>
    xM === undefined || yM === undefined ? [] : [[xM, yM]],
  );
  const extent = extentOf(points);
  const uncoveredUsers = settings.testbed?.driver ? 0 : world.uncoveredUsers();
  const coverage = `no cell hears ${counted(uncoveredUsers, 'user')}. Check the positions' units and radio.sensitivityDbm.`;
  return {
    cells: world.cells.length,
    users: world.userCount,
    ...(settings.testbed?.driver && { usersFromDriver: true }),
    contents: testbed && !testbed.summary.synthetic ? (testbed.summary.files ?? 0) : world.contentCount,
    requests: inputs.log?.requestCount ?? 0,
    ...(testbed && { testbed: testbed.summary }),
    zones: world.zones.length,
    cellsByZone: Object.fromEntries(
      world.zones.map((zone) => [zone, world.cells.filter((cell) => cell.zone === zone).map(({ id }) => id)]),
    ),
    events: settings.events.length,
    uncoveredUsers,
    ...(points.length > 0 && {
      extent: { widthM: Math.round(extent.widthM), heightM: Math.round(extent.heightM) },
    }),
    cache: { items: settings.cells.cacheItems, bytes: settings.cells.cacheBytes },
    radio: radioSummary(settings),
    traffic: trafficSummary(settings, world.userCount),
    files,
    warnings: [
      ...warnings,
      ...(testbed?.warnings ?? []),
      ...radioWarnings(settings),
      ...(uncoveredUsers > 0 ? [coverage] : []),
    ],
  };
}

function section(title: string, entries: string[][]): string[] {
  const details = entries.filter(([, text]) => text !== '');
  return ['', title, ...details.map(([label, text]) => `  ${label.padEnd(8)} ${printable(text)}`)];
}

function previewEntries({ preview }: FileReport): string[][] {
  return preview.map(({ line, values }, i) => {
    const shown = Object.entries(values).map(
      ([name, value]) => `${name} ${typeof value === 'string' ? quoted(value, PREVIEW_CHARACTERS) : value}`,
    );
    return [i === 0 ? 'read as' : '', `line ${line}: ${shown.join(', ')}`];
  });
}

function fileLines(file: FileReport): string[] {
  const pairs = (record: Record<string, string>, link: string): string =>
    printable(
      Object.entries(record)
        .map((pair) => pair.join(link))
        .join(', '),
    );
  const format = [
    ...(file.gzip ? ['gzip'] : []),
    file.encoding,
    ...(file.format
      ? [file.format]
      : [
          DELIMITER_NAMES[file.delimiter] ?? quoted(file.delimiter),
          file.headerLine ? `header on line ${file.headerLine}` : 'no header',
        ]),
  ];
  const entries = [
    ['format', format.join(', ')],
    ['columns', pairs(file.columns, ' = ')],
    ['ignored', listed(file.ignoredColumns)],
    ['units', pairs(file.units, ': ')],
    ...previewEntries(file),
    ['used', counted(file.rows, 'row')],
    ...file.skipped.map((skip) => [
      'skipped',
      `${counted(skip.rows, 'row')}: ${skip.reason} (first on line ${skip.firstLine}${skip.value === undefined ? '' : `: ${quoted(skip.value)}`})`,
    ]),
    ...file.notes.map((note) => ['note', note]),
  ];
  return section(`${file.key}: ${printable(file.path)}`, entries);
}

function demandLines({
  users,
  usersFromDriver,
  uncoveredUsers,
  contents,
  requests,
  testbed,
}: Summary): string[] {
  const emulated = `${counted(users, 'user')}, ${grouped(uncoveredUsers)} out of coverage`;
  const demand = requests > 0 ? counted(requests, 'logged request') : 'modelled requests';
  const clients = testbed ? `real clients, each with the signal of one of ${emulated}` : emulated;
  return [
    usersFromDriver ? 'the users that the radio driver reports' : clients,
    testbed && !testbed.synthetic
      ? contentsLine(testbed)
      : `${counted(contents, testbed ? 'synthetic content' : 'content')}, ${demand}`,
  ];
}

/** JSON leaves some control characters as they are, and this may be printed to a terminal too. */
export function summaryJson(summary: Summary): string {
  const escaped = (character: string): string =>
    `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${JSON.stringify(summary).replace(UNPRINTABLE, escaped)}\n`;
}

export function summaryText(summary: Summary): string {
  const { extent, cache, warnings } = summary;
  const area = extent
    ? ` over ${grouped(extent.widthM)} x ${grouped(extent.heightM)} m`
    : ' with no positions';
  const traffic = trafficEntries(summary.traffic, summary.requests > 0);
  const bytes = cache.bytes === undefined ? '' : `${counted(cache.bytes, 'byte')} and `;
  return [
    `${counted(summary.cells, 'cell')}${area}, in ${counted(summary.zones, 'zone')}`,
    ...demandLines(summary),
    `caches of up to ${bytes}${counted(cache.items, 'content')}`,
    ...(summary.events > 0 ? [counted(summary.events, 'event')] : []),
    ...(traffic.length > 0
      ? section(summary.testbed ? 'traffic, which `cellhaul load` plays' : 'traffic', traffic)
      : []),
    ...section(`radio: ${summary.radio.preset}`, radioEntries(summary.radio)),
    ...summary.files.flatMap(fileLines),
    '',
    ...warnings.map((warning) => `warning: ${printable(warning)}`),
    `The scenario is valid${warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : ''}.\n`,
  ].join('\n');
}

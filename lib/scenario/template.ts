// The commented scenario that `cellhaul init` writes. Its comments and defaults come from the schema.
import { TRAFFIC_DEFAULTS } from '../model/traffic.js';
import { type JsonSchema, scenarioJsonSchema } from './json-schema.js';
import { valueAt } from './schema/keys.js';

/**
 * The optional keys worth showing, and those whose default depends on others, each with an example. The rest are
 * in docs/reference/scenario.md.
 */
const EXAMPLES: Record<string, string> = {
  'radio.linkCurve': 'link.csv',
  'radio.controlFloorDb': '-6',
  'radio.resourceBlocks': '100',
  'radio.cellHeightM': '10',
  'radio.userHeightM': '1.5',
  'radio.handoverMs': '40',
  'radio.signal': '{ file: signal.csv, notHeard: 100 }',
  'cells.file': 'sites.csv',
  'cells.within': '{ south: -37.82, west: 144.95, north: -37.81, east: 144.97 }',
  'cells.limit': '50',
  'cells.columns': '{ id: Site, latitude: 2, longitude: 3 }',
  'cells.cacheBytes': '6250000',
  'cells.overrides': '{ sbs-4: { backhaulMbps: 50 } }',
  'users.count': '100',
  'users.holdSlots': '10',
  'users.staySeconds': '60',
  'users.classes': '{ gold: { share: 0.2, weight: 4 }, plain: { share: 0.8 } }',
  'users.walkMps': '1.4',
  'users.activity': '{ profile: [0.1, 0.5, 0.7, 1], daySlots: 600 }',
  'users.positions': '{ file: positions.csv }',
  'demand.file': 'requests.csv',
  'demand.replay': 'clock',
  'demand.stepSeconds': '60',
  'demand.columns': '{ user: Subscriber, content: Asset }',
  'placement.timeZone': 'Europe/Paris',
  'placement.everySlots': '600',
  'placement.controller': '{ module: place.mjs }',
  'delivery.believedCurve': '{ points: [[-5, 0], [21, 0.75]] }',
  'delivery.controller': '{ module: policy.mjs }',
  expect: '[{ figure: violations, max: 0 }]',
  events: '[{ slot: 50, type: fail-cell, cell: sbs-4, slots: 20 }]',
};

/** It has no effect under the default preset. */
const LEFT_OUT = ['radio.interferenceFactor'];

/** With less, the backhaul could not carry the default load. */
const FINITE_BACKHAUL_MBPS = 25;

/** The keys of traffic that a log may replace. */
const FROM_LOG = ['offeredMbps', 'fileBytes', 'titleSeconds'];

export type FiniteKind = 'downloads' | 'video';

const scalar = (value: unknown): string =>
  typeof value === 'string' && /^[a-z-]+$/.test(value) ? value : JSON.stringify(value);

function sectionLines(section: JsonSchema, prefix: string, given: Record<string, string>): string[] {
  return Object.entries(section.properties ?? {}).flatMap(([name, inner]) => {
    const schema = inner as JsonSchema;
    const key = prefix + name;
    const choices =
      schema.enum && !schema.description?.includes(':') ? ` One of ${schema.enum.join(', ')}.` : '';
    const comment = [...(prefix === '' ? [''] : []), `# ${schema.description}${choices}`];
    if (key in given) return [...comment, `${name}: ${given[key]}`];
    if (key in EXAMPLES) return [...comment, `# ${name}: ${EXAMPLES[key]}`];
    if (LEFT_OUT.includes(key)) return [];
    if (schema.default === undefined || (key === 'cells.grid' && 'cells.file' in given)) return [];
    if (!schema.properties) return [...comment, `${name}: ${scalar(schema.default)}`];
    return [...comment, `${name}:`, ...sectionLines(schema, `${key}.`, given).map((line) => `  ${line}`)];
  });
}

/** `files` are paths as the scenario should write them. */
export function scenarioTemplate(
  schemaPath: string | undefined,
  files: { cells?: string; demand?: string; signal?: string; positions?: string },
  kind?: FiniteKind,
): string {
  const given: Record<string, string> = {};
  for (const [name, key] of Object.entries({
    cells: 'cells.file',
    demand: 'demand.file',
    signal: 'radio.signal',
    positions: 'users.positions',
  })) {
    const path = JSON.stringify(valueAt(files, [name]));
    if (path) given[key] = key.endsWith('.file') ? path : `{ file: ${path} }`;
  }
  if (kind) {
    given['cells.backhaulMbps'] = scalar(FINITE_BACKHAUL_MBPS);
    for (const [key, value] of Object.entries(TRAFFIC_DEFAULTS[kind]))
      if (!files.demand || !FROM_LOG.includes(key)) given[`traffic.${key}`] = scalar(value);
  }
  return [
    ...(schemaPath ? [`# yaml-language-server: $schema=${schemaPath}`] : []),
    `# A Cellhaul scenario. Every key is optional, and the values are the defaults${kind ? ', but for traffic.kind and cells.backhaulMbps' : ''}.`,
    '# Those commented out are examples. Paths are relative to this file.',
    ...sectionLines(scenarioJsonSchema(), '', given),
    '',
  ].join('\n');
}

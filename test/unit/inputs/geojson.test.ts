import { spawnSync } from 'node:child_process';
import { truncateSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { INPUT_LIMITS } from '../../../lib/limits.js';
import { FeatureCutter } from '../../../lib/inputs/geojson/objects.js';
import { refusal, save, signal, sites } from './scratch.js';

const feature = (coordinates, properties = {}, more = {}, type = 'Point') => ({
  type: 'Feature',
  ...more,
  properties,
  geometry: { type, coordinates },
});
const collection = (features, more = {}) => JSON.stringify({ type: 'FeatureCollection', features, ...more });
const crs = (name) => ({ crs: { type: 'name', properties: { name } } });
const spanM = ({
  inputs: {
    sites: [a, b],
  },
}) => Math.hypot(a.xM - b.xM, a.yM - b.yM);
const PAIR = [feature([10, 60, 35], { name: 'a' }), feature([10.01, 60], { name: 'b', Latitude: 1, x: 2 })];

test.each([
  ['a collection', collection(PAIR)],
  [
    'an indented one, its type last',
    JSON.stringify({ bbox: [0, 0, 1, 1], features: PAIR, type: 'FeatureCollection' }, null, 2),
  ],
  ['a gzipped one', gzipSync(collection(PAIR, crs('urn:ogc:def:crs:OGC:1.3:CRS84')))],
  ['UTF-16', Buffer.from(`\uFEFF${collection(PAIR)}`, 'utf16le')],
  ['NaN as Python writes it', collection(PAIR).replace('"x":2', '"x": NaN')],
  ['a list of features', JSON.stringify(PAIR)],
  ['a sequence', PAIR.map((one) => `\x1e${JSON.stringify(one)}\n`).join('')],
])('reads %s like the same table', async (_, text) => {
  const read = await sites(text);
  expect(read.inputs.sites).toEqual((await sites('name,lon,lat\na,10,60\nb,10.01,60\n')).inputs.sites);
  expect([read.files[0].format, read.warnings]).toEqual(['geojson', []]);
});

test('reads one feature, a bare geometry and each point of a MultiPoint', async () => {
  expect((await sites(JSON.stringify(PAIR[0]))).cellIds).toEqual(['a']);
  const several = feature(
    [
      [10, 60],
      [10.01, 60],
    ],
    {},
    { id: 'm' },
    'MultiPoint',
  );
  expect((await sites(JSON.stringify(several))).cellIds).toEqual(['m', 'm#2']);
  expect((await sites(JSON.stringify(several.geometry))).cellIds).toEqual(['sbs-0', 'sbs-1']);
});

test("takes a property that is an id, else the feature's id, and keeps every digit", async () => {
  const text = (properties) => collection([feature([10, 60], properties, { id: 'node/1' })]);
  expect((await sites(text({ name: 'a' }))).cellIds).toEqual(['node/1']);
  expect((await sites(text({ site_id: 7 }))).cellIds).toEqual(['7']);
  expect((await sites(text({ site_id: null }))).cellIds).toEqual(['node/1']);
  expect((await sites(text({ site_id: 7 }), { columns: { id: 'feature id' } })).cellIds).toEqual(['node/1']);
  expect((await sites(text({ id: 7 }).replace(':7', ':9007199254740993'))).cellIds).toEqual([
    '9007199254740993',
  ]);
});

test('skips and counts what is no point', async () => {
  const area = feature(
    [
      [
        [0, 0],
        [1, 1],
        [0, 1],
      ],
    ],
    {},
    {},
    'Polygon',
  );
  const text = collection([...PAIR, area, area, area, { type: 'Feature', geometry: null }, feature([7, 7])]);
  const read = await sites(text.replace('[7,7]', '[NaN,NaN]'));
  expect(read.cellIds).toEqual(['a', 'b']);
  expect(read.files[0].skipped.map(({ reason, rows }) => [reason, rows])).toEqual([
    ['a Polygon, not a point', 3],
    ['a feature with no point', 1],
    ['a feature that is not valid JSON', 1],
  ]);
  expect(read.warnings.join()).toMatch(/3 features left out/);
});

test('follows a projected crs, and asks for a unit that it does not know', async () => {
  const projected = [feature([1113195, 8399738]), feature([1114195, 8399738])];
  expect(spanM(await sites(collection(projected, crs('urn:ogc:def:crs:EPSG::32633'))))).toBe(1000);
  expect(spanM(await sites(collection(projected, crs('EPSG:3857'))))).toBeCloseTo(499.4, 0);
  for (const text of [collection(projected, crs('EPSG:2263')), collection(projected)]) {
    expect(await refusal(sites(text))).toMatch(/et cells.units to metres.* feet/);
    expect(spanM(await sites(text, { units: 'feet' }))).toBeCloseTo(304.8);
  }
});

test('reads measured signal, wide and long', async () => {
  const wide = await signal(
    collection([feature([-75.1, 40], { a: -60, b: -70 }), feature([-75.2, 40], { b: -80 })]),
  );
  const long = await signal(
    collection(
      [
        [-75.1, 'a', -60],
        [-75.1, 'b', -70],
        [-75.2, 'b', -80],
      ].map(([x, cell, rssi], id) => feature([x, 40], { cell, rssi }, { id })),
    ),
  );
  for (const read of [wide, long]) {
    expect(read.cellIds).toEqual(['a', 'b']);
    expect(read.inputs.signal.points.map((point) => [...point.powerDbm])).toEqual([[-60, -70], [-80]]);
  }
});

test('reads a line longer than a table may have', async () => {
  const features = Array.from({ length: 300 }, (_, id) =>
    feature([10 + id / 1000, 60], { note: 'n'.repeat(4000) }, { id }),
  );
  expect((await sites(collection(features))).cellIds).toHaveLength(300);
});

test('refuses a file that is cut short or has other text', async () => {
  expect(await refusal(sites(collection(PAIR).slice(0, -20)))).toMatch(/line 1: the GeoJSON ends too early/);
  expect(await refusal(sites(`${collection(PAIR)}\n;`))).toMatch(/line 2: there is text outside/);
  expect(await refusal(sites(`// masts\n${collection(PAIR)}`))).toMatch(/line 1: there is text outside/);
});

test('cuts out the same features wherever the text is split', () => {
  const members = fc.array(
    fc.dictionary(fc.constantFrom('features', 'a"]', '\\'), fc.jsonValue({ maxDepth: 3 })),
  );
  fc.assert(
    fc.property(
      members,
      fc.string(),
      fc.integer({ min: 1, max: 40 }),
      fc.nat(2),
      (features, name, size, indent) => {
        const text = JSON.stringify(
          { name, bbox: [1, 2], features, after: [{ features: [{}] }] },
          null,
          indent,
        );
        const cutter = new FeatureCutter('f');
        const pieces = [];
        for (let at = 0; at < text.length; at += size)
          pieces.push(...cutter.write(text.slice(at, at + size)));
        cutter.end();
        const whole = JSON.parse(text);
        expect(pieces.map((piece) => JSON.parse(piece.text))).toEqual([
          ...whole.features,
          { ...whole, features: [] },
        ]);
      },
    ),
    { seed: 17, numRuns: 200 },
  );
});

test('damaged GeoJSON loads or is refused, and nothing else', async () => {
  const whole = collection(
    [...PAIR, feature([[1, 2]], { name: 'c' }, { id: 3 }, 'MultiPoint')],
    crs('EPSG:4326'),
  );
  expect((await sites(whole, { format: 'geojson' })).cellIds).toHaveLength(3);
  const edit = fc.tuple(
    fc.nat(whole.length),
    fc.nat(12),
    fc.constantFrom(...'{}[]",:\\', '', 'null', '1e999', '[[]]', '"features":[', '"__proto__":1,'),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { minLength: 1, maxLength: 3 }), async (edits) => {
      const text = edits.reduce((so, [at, cut, put]) => so.slice(0, at) + put + so.slice(at + cut), whole);
      await sites(text, { format: 'geojson' }).then(
        (read) => expect(read.inputs.sites.every((site) => Number.isFinite(site.xM + site.yM))).toBe(true),
        (error) => expect(error).toBeInstanceOf(InputError),
      );
    }),
    { seed: 17, numRuns: 120 },
  );
});

test('refuses oversize and deeply nested input in a small heap', () => {
  const start = '{"type":"FeatureCollection","features":[';
  const huge = save(start.padEnd(200_000));
  truncateSync(huge, INPUT_LIMITS.geoJsonBytes + 1);
  const keys = Array.from({ length: INPUT_LIMITS.geoJsonProperties + 1 }, (_, i) => [`p${i}`, 1]);
  const files = [
    huge,
    save(start + '['.repeat(5e6)),
    save(gzipSync(`${start}{"a":"${'x'.repeat(2e7)}`)),
    save(`${start}${'{},'.repeat(INPUT_LIMITS.geoJsonFeatures + 1)}{}]}`),
    save(collection([feature([1, 2], Object.fromEntries(keys))])),
  ];
  const script = `const { loadScenario } = await import('./dist/lib/scenario/load.js');
    for (const file of process.argv.slice(1)) await loadScenario({ cells: { file } }).catch((error) => console.log(error.message));`;
  const { stdout } = spawnSync(
    process.execPath,
    ['--max-old-space-size=64', '--input-type=module', '-e', script, ...files],
    { encoding: 'utf8' },
  );
  expect(stdout.trim().split('\n')).toEqual(
    ['bytes', 'levels', 'characters', 'features', 'different properties'].map((what) =>
      expect.stringMatching(`limit of [\\d,]+ ${what}`),
    ),
  );
}, 60_000);

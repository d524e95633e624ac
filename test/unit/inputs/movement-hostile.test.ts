import { spawnSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { trackPath } from '../../../lib/model/world/paths.js';
import { readTracks } from '../../../lib/inputs/tracks.js';
import { save } from './scratch.js';

const read = async (text) =>
  (await readTracks({ key: 'users.positions', file: save(text, 'moves') }, undefined, {})).tracks;
const READER = new URL('../../../dist/lib/inputs/tracks.js', import.meta.url);
const inSmallHeap = (script, files) =>
  spawnSync(process.execPath, ['--max-old-space-size=64', '--input-type=module', '-e', script, ...files], {
    encoding: 'utf8',
  }).stdout.trim();
const whole = (max, min = 0) => fc.integer({ min, max });

test('an ns-2 node is where small steps towards each destination take it', async () => {
  const legs = fc.uniqueArray(fc.tuple(whole(30), whole(99), whole(99), whole(9)), {
    selector: ([timeS]) => timeS,
    minLength: 1,
  });
  const property = fc.asyncProperty(legs, async (commands) => {
    const text = commands.map(
      ([timeS, ...rest]) => `$ns_ at ${timeS} "$node_(3) setdest ${rest.join(' ')}"\n`,
    );
    const path = trackPath(
      (await read(`${text.join('')}$node_(3) set X_ 50\n$node_(3) set Y_ 50`))[0],
      Infinity,
    );
    let [x, y, leg] = [50, 50, [0, 0, 0, 0]];
    for (let timeS = 0; timeS < 40; timeS += 0.5) {
      expect(Math.hypot(path.at(timeS).xM - x, path.at(timeS).yM - y)).toBeLessThan(1e-6);
      leg = commands.find(([startS]) => startS === timeS) ?? leg;
      const share = Math.min(1, leg[3] / 2 / Math.hypot(leg[1] - x, leg[2] - y)) || 0;
      [x, y] = [x + share * (leg[1] - x), y + share * (leg[2] - y)];
    }
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});

/** Each writes one user's positions, one a second. */
const WRITERS = {
  table: (points) =>
    `Timestamp,lon,lat\n${points.map(([x, y], s) => `2024.03.12_09.15.1${s},${x},${y}\n`).join('')}`,
  gpx: (points) =>
    `<gpx><trk><trkseg>${points.map(([x, y], s) => `<trkpt lon="${x}" lat="${y}"><time>2024-01-01T00:00:0${s}Z</time></trkpt>\n`).join('')}</trkseg></trk></gpx>`,
  kml: (points) =>
    `<kml><Placemark><gx:Track>${points.map(([x, y], s) => `<when>2024-01-01T00:00:0${s}Z</when><gx:coord>${x} ${y} 0</gx:coord>\n`).join('')}</gx:Track></Placemark></kml>`,
  'sumo-fcd': (points) =>
    `<fcd-export>${points.map(([x, y], s) => `<timestep time="${s}"><person id="p" x="${x}" y="${y}" speed="9"/></timestep>\n`).join('')}</fcd-export>`,
  'sumo-csv': (points) =>
    `timestep_time;person_id;person_x;person_y;person_speed\n${points.map(([x, y], s) => `${s};p;${x};${y};9\n`).join('')}`,
};

test('every format gives the same track for the same positions', async () => {
  const points = fc
    .uniqueArray(whole(99), { minLength: 2, maxLength: 9 })
    .map((steps) => steps.map((step) => [8 + step / 1e5, 50 - step / 1e5]));
  const property = fc.asyncProperty(points, async (positions) => {
    const found = [];
    for (const write of Object.values(WRITERS))
      found.push({ ...(await read(write(positions)))[0], user: '' });
    expect(found[0].timeS).toHaveLength(positions.length);
    for (const track of found) expect(track).toEqual(found[0]);
  });
  await fc.assert(property, { seed: 2, numRuns: 15 });
});

test.each([
  ...Object.entries(WRITERS).map(([name, write]) => [name, write([1, 2, 3].map((i) => [8 + i / 1e4, 50]))]),
  ['BonnMotion', '0.0 1 2 5.0 3 4 9.0 5 6\n0.0 7 8 9.0 1 2\n'],
  [
    'ns-2',
    '$node_(0) set X_ 1\n$node_(0) set Y_ 2\n$ns_ at 1 "$node_(0) setdest 5 6 2"\n$ns_ at 2 "$node_(0) set X_ 9"\n',
  ],
])('a damaged %s file gives sound tracks or a refusal', async (_, text) => {
  const piece = fc.constantFrom(
    '',
    ...'<>/"&;\n -#0é',
    '1e999',
    '1e-320',
    '<!--',
    '</a>',
    '<![CDATA[',
    '&#0;',
    '__proto__',
  );
  const edits = fc.array(fc.tuple(whole(text.length), whole(6), piece), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(edits, async (changes) => {
    const damaged = changes.reduce(
      (all, [at, cut, put]) => all.slice(0, at) + put + all.slice(at + cut),
      text,
    );
    const found = await read(damaged).catch((error) =>
      error instanceof InputError ? [] : Promise.reject(error),
    );
    for (const { timeS, xM, yM, tripsS } of found) {
      expect([...timeS, ...xM, ...yM, ...tripsS].every(Number.isFinite)).toBe(true);
      expect(timeS).toEqual(timeS.toSorted());
    }
  });
  await fc.assert(property, { seed: 3, numRuns: Number(process.env.FUZZ_RUNS ?? 80) });
});

test('a long GPX track is one trip, and is read in a small heap', () => {
  const points = Array.from(
    { length: 40_001 },
    (_, s) => `<trkpt lat="${50 + s / 1e6}" lon="8"><time>${new Date(s * 1000).toISOString()}</time></trkpt>`,
  );
  const script = `const { readTracks } = await import('${READER}');
    const { tracks } = await readTracks({ key: 'k', file: process.argv[1] }, undefined, {});
    console.log(tracks.map(({ user, timeS, tripsS }) => [user, timeS.length, ...tripsS]).join());`;
  expect(
    inSmallHeap(script, [save(`<gpx><trk><name>A</name><trkseg>${points.join('')}</trkseg></trk></gpx>`)]),
  ).toBe('A,40001,0,40000');
}, 60_000);

test('refuses a placemark that is too large to hold', async () => {
  await expect(read(`<kml><Placemark>${'<when/>'.repeat(200_001)}`)).rejects.toThrow(
    'limit of 200,000 XML elements',
  );
}, 60_000);

test('oversize and deeply nested files are refused in a small heap', () => {
  /** Gzip members may be joined, so a huge file is quick to make. */
  const repeated = (start, piece, thousands) =>
    save(Buffer.concat([gzipSync(start), ...Array(thousands / 10).fill(gzipSync(piece.repeat(10_000)))]));
  const cases = [
    [repeated('<gpx>', '<a>', 1000), 'nested deeper than the limit'],
    [repeated('<fcd-export>', '<timestep>', 1000), 'nested deeper than the limit'],
    [repeated('<gpx><desc>', 'long text ', 1000), 'a tag or text is longer than the limit'],
    [repeated('<gpx>', '<trkpt/>', 5100), 'limit of 5,000,000 XML elements'],
    [repeated('<kml>', '<a/>', 5100), 'limit of 5,000,000 XML elements'],
    [repeated('', '0.0 1 2 1 1 2 2 1 2\n', 1800), 'limit of 5,000,000 positions'],
    [repeated('<fcd-export>', '<person />', 5100), 'limit of 5,000,000 positions'],
    [repeated('', '$n(0) set X_ 1\n', 5100), 'limit of 5,000,000 positions'],
    [repeated('$n(0) set X_ 1\n', '{{{{', 1000), 'longer than the limit'],
  ];
  const script = `const { readTracks } = await import('${READER}');
    for (const file of process.argv.slice(1)) await readTracks({ key: 'k', file }).catch((error) => console.log(error.message));`;
  const said = inSmallHeap(
    script,
    cases.map(([file]) => file),
  );
  expect(said.split('\n')).toEqual(cases.map(([, message]) => expect.stringContaining(message)));
}, 60_000);

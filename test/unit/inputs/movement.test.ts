import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { dateMs } from '../../../lib/inputs/table/dates.js';
import { refusal, save, tracks } from './scratch.js';

const inDegrees = { cells: { file: save('id,lat,lon\na,50,8\n') } };
const lines = (...texts) => `${texts.join('\n')}\n`;
const reportOf = ({ files }) => files.at(-1);
const skipsOf = (loaded) =>
  reportOf(loaded).skipped.map(({ reason, rows, firstLine }) => [reason, rows, firstLine]);
/** By user, each position as "time x y". */
const pathsOf = ({ inputs }) =>
  Object.fromEntries(
    inputs.tracks.map(({ user, timeS, xM, yM }) => [
      user,
      Array.from(timeS, (s, i) => `${+s.toFixed(3)} ${Math.round(xM[i])} ${Math.round(yM[i])}`).join(', '),
    ]),
  );
const tripsOf = ({ inputs }) =>
  Object.fromEntries(inputs.tracks.map(({ user, tripsS }) => [user, [...tripsS]]));

describe('ns-2', () => {
  const start = ['$node_(0) set X_ 10.0', '$node_(0) set Y_ 0.0', '$node_(0) set Z_ 0'];
  const at = (timeS, command, node = 0) => `$ns_ at ${timeS} "$node_(${node}) ${command}"`;

  test.each([
    ['legs end to end', [at(0, 'setdest 11 0 1.0'), at(1, 'setdest 12 0 1.0')], '0 10 0, 1 11 0, 2 12 0'],
    ['pauses', [at(2, 'setdest 13 4 5'), at(9, 'setdest 13 0 2')], '0 10 0, 2 10 0, 3 13 4, 9 13 4, 11 13 0'],
    ['a leg cut short', [at(0, 'setdest 110 0 10'), at(2, 'setdest 30 40 20')], '0 10 0, 2 30 0, 4 30 40'],
    ['speed 0', [at(0, 'setdest 110 0 10'), at(3, 'setdest 500 500 0.00')], '0 10 0, 3 40 0'],
    [
      'a jump',
      [at(0, 'setdest 110 0 1'), at(5, 'set X_ 70'), at(5, 'set Y_ 80')],
      '0 10 0, 4.999 15 0, 5 70 80',
    ],
    ['two commands at one time', [at(0, 'setdest 99 99 9'), at(0, 'setdest 2e1 0 5')], '0 10 0, 2 20 0'],
    [
      'other Tcl quoting',
      ['$ns at 0 {$node_(0) setdest 20 0 5} ;# go', '$ns_ at 2 "\\$node_(0)\tsetdest 0 0 5";'],
      '0 10 0, 2 20 0, 6 0 0',
    ],
  ])('follows %s', async (_, commands, path) => {
    const loaded = await tracks(lines(...start, ...commands));
    expect(pathsOf(loaded)).toEqual({ 0: path });
    expect(reportOf(loaded)).toMatchObject({ format: 'ns-2', skipped: [] });
  });

  test('takes lines in any order, and counts those that it leaves out', async () => {
    const loaded = await tracks(
      lines(
        ...[
          '# nodes: 2, pause: 0',
          at(4, 'setdest 20 10 5'),
          '$god_ set-dist 0 1 2',
          at(0, 'setdest 20 0 5'),
        ],
        ...[at(1, 'setdest 1 1 1', 7), '$ns_ at 9 "$node_(0) setdest 5 5 1', ...start],
      ),
    );
    expect(pathsOf(loaded)).toEqual({ 0: '0 10 0, 2 20 0, 4 20 0, 6 20 10' });
    expect(skipsOf(loaded)).toEqual([
      ['a hop count for $god_', 1, 3],
      ['not a set or setdest command', 1, 6],
      [expect.stringContaining('no starting position'), 1, 5],
    ]);
  });

  test('has a trip from the first command to the last stop, and keeps a node that never moves', async () => {
    const text = lines(...start, at(5, 'setdest 20 0 5'), '$node_(1) set X_ 1', '$node_(1) set Y_ 2');
    expect(tripsOf(await tracks(text))).toEqual({ 0: [5, 7], 1: [0, 7] });
  });

  test('asks for starting positions', async () => {
    const moves = lines(at(0, 'setdest 20 0 5'));
    expect(await refusal(tracks(moves))).toMatch(/line 1: a node with no starting position, which "set X_"/);
    expect(pathsOf(await tracks(moves + lines(...start)))).toEqual({ 0: '0 10 0, 2 20 0' });
  });
});

describe('floating-car data', () => {
  const xml = lines(
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!-- <configuration><fcd-output value="out.xml"/></configuration> -->',
    '<fcd-export>',
    '<timestep time="10.00"><vehicle id="0" x="100.00" y="7.00" speed="0"/></timestep>',
    '<timestep time="11.00"><vehicle id="0" x="110.00" y="7.00" speed="10"/><person id="0" x="3" y="4"/></timestep>',
    '<timestep time="12.00"/>',
    '<timestep time="13.00"><vehicle id="0" x="130.00" y="7.00" speed="10"/><container id="box" x="1" y="1"/></timestep>',
    '</fcd-export>',
  );
  const csv = lines(
    'timestep_time;vehicle_id;vehicle_speed;vehicle_x;vehicle_y;person_id;person_x;person_y',
    ...[
      '10.00;0;0;100.00;7.00;;;',
      '11.00;0;10;110.00;7.00;;;',
      '11.00;;;;;0;3;4',
      '12.00;;;;;;;',
      '13.00;0;10;130.00;7.00;;;',
    ],
  );
  const paths = { 0: '0 100 7, 1 110 7, 3 130 7', 'person:0': '1 3 4' };

  test.each([
    ['XML', xml],
    ['XML on one line, zipped', gzipSync(xml.replaceAll('\n', ''))],
    ['XML with clock times', xml.replace(/time="(\d+)\.00"/g, 'time="1:00:00:$1"')],
    ['CSV', csv],
    ['CSV with commas', csv.replaceAll(';', ',')],
  ])('gives vehicles, persons and their trips from %s', async (_, content) => {
    const loaded = await tracks(content);
    expect(pathsOf(loaded)).toEqual(paths);
    expect(tripsOf(loaded)).toEqual({ 0: [0, 1, 3, 3], 'person:0': [1, 1] });
    expect(reportOf(loaded).skipped.every(({ wanted }) => wanted)).toBe(true);
  });

  test('keeps to a mapping of the CSV columns', async () => {
    const columns = { user: 'vehicle_id', time: 'timestep_time', x: 'vehicle_x', y: 'vehicle_y' };
    expect(pathsOf(await tracks(csv, { columns }))).toEqual({ 0: paths[0] });
  });

  test('knows degrees by the speeds or the options, and otherwise asks', async () => {
    const geo = (speed, top = '') =>
      `${top}<fcd-export>${[0, 1].map((s) => `<timestep time="${s}"><vehicle id="v" x="8.000000" y="50.000${s}00" ${speed}/></timestep>`).join('')}</fcd-export>`;
    const north = { v: '0 0 0, 1 0 11' };
    expect(pathsOf(await tracks(geo('speed="11"'), {}, inDegrees))).toEqual(north);
    expect(pathsOf(await tracks(geo('', '<!-- <fcd-output.geo value="true"/> -->'), {}, inDegrees))).toEqual(
      north,
    );
    expect(await refusal(tracks(geo(''), {}, inDegrees))).toContain('Set users.positions.units');
    expect(pathsOf(await tracks(geo(''), { units: 'degrees' }, inDegrees))).toEqual(north);
  });

  test('reads a file that was cut short as far as it goes', async () => {
    const loaded = await tracks(xml.slice(0, xml.indexOf('30.00')));
    expect(pathsOf(loaded)).toEqual({ ...paths, 0: '0 100 7, 1 110 7' });
    expect(skipsOf(loaded)).toEqual([['the file is cut short', 1, 7]]);
  });

  test.each([
    ['<?xml version="1.0"?>\n<routes><vehicle id="a"/></routes>', /starts with "routes".*--fcd-output/],
    [xml.replace('</timestep>', '</step>'), /line 4: this is not well-formed XML/],
    [
      `<!DOCTYPE fcd-export [<!ENTITY a "b">]><fcd-export>&a;</fcd-export>`,
      /line 1: XML entities are not expanded/,
    ],
  ])('says what is wrong with other XML: %#', async (text, message) => {
    expect(await refusal(tracks(text))).toMatch(message);
  });
});

describe('GPX', () => {
  const point = (second, lat, inner = `<time>2024-05-01T12:00:0${second}+02:00</time>`) =>
    `<trkpt lat="${lat}" lon="8"><ele>90</ele>${inner}<extensions><time>7</time><name>x</name></extensions></trkpt>`;
  const text = lines(
    '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">',
    '<metadata><name>File</name><time>2020-01-01T00:00:00Z</time></metadata><wpt lat="1" lon="1"/>',
    `<trk><name><![CDATA[A & B]]></name><trkseg>${point(0, 50)}${point(2, 50.001)}</trkseg>`,
    `<trkseg>${point(5, 50.002)}${point(6, 51, '')}</trkseg></trk>`,
    `<trk><name>A &amp; B</name><trkseg>${point(1, 50)}</trkseg></trk>`,
    `<trk><trkseg>${point(3, 50)}</trkseg></trk></gpx>`,
  );

  test.each([
    ['a default namespace', text],
    ['a prefix', text.replace(/<(\/?)(?=[a-z])/g, '<$1g:').replace('xmlns', 'xmlns:g')],
    ['UTF-16', Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ])('makes users of tracks and trips of segments, with %s', async (_, content) => {
    const loaded = await tracks(content, {}, inDegrees);
    expect(pathsOf(loaded)).toEqual({
      'A & B': '0 0 0, 2 0 111, 5 0 222',
      'A & B (2)': '1 0 0',
      'track-3': '3 0 0',
    });
    expect(tripsOf(loaded)['A & B']).toEqual([0, 2, 5, 5]);
    expect(skipsOf(loaded)).toContainEqual(['a point with no time', 1, 4]);
  });

  test('keeps a file that is cut short, reads decimal commas and counts bad points', async () => {
    const points = [point(0, 50), point(1, 'north'), point(2, '50,001'), point(3, 50.002)];
    const loaded = await tracks(`<gpx><trk><trkseg>${points.join('\n')}\n<trkpt la`, {}, inDegrees);
    expect(pathsOf(loaded)).toEqual({ 'track-1': '0 0 0, 2 0 111, 3 0 222' });
    expect(skipsOf(loaded)).toEqual([
      ['a feature with no point', 1, 2],
      ['the file is cut short', 1, 5],
    ]);
  });

  test('needs times, and cells in degrees', async () => {
    const untimed = `<gpx><trk><trkseg>${point(0, 50, '')}</trkseg></trk></gpx>`;
    expect(await refusal(tracks(untimed, {}, inDegrees))).toContain('give each <trkpt> a <time>');
    expect(await refusal(tracks(text))).toMatch(/Give cells.file in degrees too\.$/);
  });
});

describe('KML and GeoJSON', () => {
  const when = (second) => `<when>2024-05-01T12:00:0${second}Z</when>`;
  const track = (...seconds) =>
    `<gx:Track>${seconds.map(when).join('')}${seconds.map((s) => `<gx:coord> 8  50.00${s} 0</gx:coord>`).join('')}</gx:Track>`;
  const kml = (...inners) =>
    `<kml xmlns:gx="g">${inners.map((inner) => `<Placemark>${inner}</Placemark>`).join('\n')}</kml>`;
  const marker = (step) => `<Point><coordinates>8,50.00${step}</coordinates></Point>`;

  test('makes users of tracks, and leaves out markers', async () => {
    const text = kml(
      `<name>Start</name>${marker(0)}`,
      `<name>Bus</name><gx:MultiTrack>${track(0, 1)}${track(3)}${track(5, 6)}</gx:MultiTrack>`,
      `<MultiGeometry>${marker(9)}${track(1, 2)}</MultiGeometry>`,
    );
    const loaded = await tracks(text, {}, inDegrees);
    expect(pathsOf(loaded)).toEqual({
      Bus: '0 0 0, 1 0 111, 3 0 334, 5 0 556, 6 0 667',
      'track-2': '1 0 111, 2 0 222',
    });
    expect(tripsOf(loaded).Bus).toEqual([0, 1, 3, 3, 5, 6]);
  });

  test.each([
    [
      'placemarks',
      (s) => `<name>a</name><TimeStamp>${when(s)}</TimeStamp>${marker(s)}`,
      (parts) => kml(...parts),
    ],
    [
      'features',
      (s) =>
        JSON.stringify({
          type: 'Feature',
          properties: { user: 'a', time: s },
          geometry: { type: 'Point', coordinates: [8, 50 + s / 1000] },
        }),
      (parts) => lines(...parts),
    ],
  ])('follows %s that have times', async (_, write, join) => {
    expect(pathsOf(await tracks(join([0, 1].map(write)), {}, inDegrees))).toEqual({ a: '0 0 0, 1 0 111' });
  });
});

describe('BonnMotion', () => {
  const flat = lines('0.0 57.9 0.7 33.3 44.2 9.5 1.0E2 52.8 40.9', '0.0 5.0 6.0', '0.0 1.0 2.0 50.0 3.0 4.0');
  const high = flat.replace(/(\S+ \S+ \S+)/g, '$1 1.5');

  test.each([
    ['two dimensions', flat],
    ['a zipped file', gzipSync(flat)],
    ['three dimensions', `#3D\n${high}`],
    ['three dimensions with no mark', high],
  ])('reads %s, and keeps every node to the end', async (_, content) => {
    const loaded = await tracks(content);
    expect(pathsOf(loaded)).toEqual({
      0: '0 58 1, 33.3 44 10, 100 53 41',
      1: '0 5 6, 100 5 6',
      2: '0 1 2, 50 3 4, 100 3 4',
    });
    expect([tripsOf(loaded)[1], loaded.warnings]).toEqual([[0, 100], []]);
  });

  test('reads a line longer than a table may have, and keeps the numbers after a bad one', async () => {
    const long = Array.from({ length: 40_000 }, (_, s) => `${s}.0 10.123456789 20.123456789`).join(' ');
    const loaded = await tracks(lines(long, '0.0 1.0 2.0 9.0 3.0', '0.0 5.0 6.0'));
    expect(loaded.inputs.tracks.map(({ user, timeS }) => [user, timeS.length])).toEqual([
      ['0', 40_000],
      ['2', 2],
    ]);
    expect(skipsOf(loaded)).toEqual([[expect.stringContaining('not waypoints'), 1, 2]]);
  });

  test('does not take a table with no header for it', async () => {
    for (const text of ['0.0 5 500\n1.0 6 500\n', '0 0 5 500\n0 1 6 500\n'])
      expect(await refusal(tracks(text))).toContain('there is no header');
  });
});

describe('drive tests', () => {
  test.each([
    ['2024.03.12_09.15.07', 0],
    ['2024.03.12_09.15.07.250', 250],
    ['2024-03-12_09-15-07', 0],
    ['2024-03-12T09-15-07-250', 250],
    ['2024_03_12_09_15_07', 0],
    ['2024-03-12-09.15.07.250000', 250],
    ['2024:03:12 09:15:07', 0],
    ['2024-03-12 09:15:07:250', 250],
    ['2024-03-12_091507', 0],
    ['20240312 09:15:07', 0],
    ['2024.03.12 10.15.07+01:00', 0],
    ['12-Mar-2024 9.15.07 AM', 0],
    ['2024.03.12_09.75.07', NaN],
    ['2024.13.12_09.15.07', NaN],
  ])('reads the time %s', (text, ms) => {
    expect(dateMs(text)).toBe(Date.UTC(2024, 2, 12, 9, 15, 7) + ms);
  });

  test('takes a dotted clock beside a date, and no order of dates from it', async () => {
    const apart = lines('user,date,time,x,y', 'a,2024.03.12,23.59.58,5,500', 'a,2024.03.13,00.00.01,9,500');
    expect(pathsOf(await tracks(apart))).toEqual({ a: '0 5 500, 3 9 500' });
    expect(await refusal(tracks('user,time,x,y\na,03/04/2024 09.15.00,5,500\n'))).toContain('dateOrder');
  });

  test('makes one user of a file with no user column, whatever base stations it names', async () => {
    const text = lines(
      'Timestamp\tLongitude\tLatitude\tNode\tLAC',
      ...[0, 2, 4].map((second) => `2023.11.05_17.40.0${second}\t8.0\t50.000${second}\t${700 + second}\t12`),
    );
    const loaded = await tracks(text, {}, inDegrees);
    expect(pathsOf(loaded)).toEqual({ 'ue-0': '0 0 0, 2 0 22, 4 0 44' });
    expect(reportOf(loaded).warnings).toEqual([expect.stringContaining('users.positions.columns.user')]);
    expect(reportOf(await tracks(text, { columns: { user: false } }, inDegrees)).warnings).toEqual([]);
  });

  test('asks whether a node is a base station, unless the nodes move side by side', async () => {
    const text = (...rows) => lines('time,node,x,y,rsrp', ...rows.map((row) => `${row},500,-90`));
    expect(await refusal(tracks(text('0,61,5', '1,61,6', '2,62,7', '3,62,8')))).toMatch(
      /base station in "node".*columns.user/,
    );
    expect(pathsOf(await tracks(text('0,0,5', '1,0,6', '0,1,70', '1,1,80')))).toEqual({
      0: '0 5 500, 1 6 500',
      1: '0 70 500, 1 80 500',
    });
  });

  test.each([
    [
      'a kind of vehicle',
      ['name,time,x,y', 'bus,0,5,500', 'bus,0,95,500', 'bus,1,6,500', 'bus,1,96,500'],
      /two places at once/,
    ],
    [
      'an unknown id',
      ['taxi_id,time,x,y', '7,0,5,500', '7,1,6,500', '8,60,95,500', '8,61,96,500'],
      /may be "taxi_id"/,
    ],
  ])('asks who the users are, given %s', async (_, rows, message) => {
    expect(await refusal(tracks(lines(...rows)))).toMatch(message);
  });

  test('does not take a row number for the user', async () => {
    const text = lines('id,time,x,y', '1,0,5,500', '2,1,6,500', '3,2,7,500');
    expect(await refusal(tracks(text))).toMatch(/only number the rows.*to false for one user/);
    expect(pathsOf(await tracks(text, { columns: { user: false } }))).toEqual({
      'ue-0': '0 5 500, 1 6 500, 2 7 500',
    });
  });

  test('does not merge the users of an unknown column', async () => {
    const text = lines('cab,time,x,y', 'a,0,5,500', 'b,0,25,500', 'a,1,6,500', 'b,1,26,500');
    expect(await refusal(tracks(text))).toMatch(/two places at once. Set users.positions.columns.user/);
    expect(Object.keys(pathsOf(await tracks(text, { columns: { user: 'cab' } })))).toEqual(['a', 'b']);
    expect(Object.keys(pathsOf(await tracks(text, { columns: { user: false } })))).toEqual(['ue-0']);
  });
});

test("a table's trips follow its trip column and its gaps, whatever was read from it before", async () => {
  const text = lines(
    'user,time,x,y,trip_id',
    ...['0,1', '1,1', '9,1', '10,', '11,2', '12,2'].map((row) => `a,${row.replace(',', ',5,500,')}`),
  );
  expect((await tracks(text, { presence: 'always' })).inputs.tracks[0].tripsS).toBeUndefined();
  expect(tripsOf(await tracks(text))).toEqual({ a: [0, 9, 11, 12] });
  expect(tripsOf(await tracks(text, { tripGapSeconds: 5 }))).toEqual({ a: [0, 1, 9, 9, 11, 12] });
});

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { refusal, signal as load } from './scratch.js';

/** Leaves the powers as they are written, whatever their metric. */
const signal = (text, keys) => load(text, { metric: 'carrier', ...keys });
const table = (header, count, row) =>
  [header, ...Array.from({ length: count }, (_, i) => row(i).join())].join('\n');
const readings = (read) => read.inputs.signal.points.flatMap((point) => [...point.powerDbm]);
/** The `cellColumns` that a refusal offers. */
const offered = (message) => ({
  cellColumns: JSON.parse(/cellColumns .* such as (\[.*\])/.exec(message)[1]),
});

test('takes no coordinate of a moving receiver or of the transmitter for a cell', async () => {
  const read = await signal(
    'timestamp,hall,tower,bus-7_rss,bus-7_x,bus-7_y,tx_x_coord,tx_y_coord\n' +
      '2023-05-01 10:00:00,-70.5,-91.25,-101,-1,-1,40.70011,-111.80021\n' +
      '2023-05-01 10:00:05,-72.5,-101,-83.5,40.70510,-111.80710,40.70032,-111.80044\n',
    { notHeard: -101 },
  );
  expect(read.cellIds).toEqual(['hall', 'tower', 'bus-7_rss']);
  expect(readings(read)).toEqual([-70.5, -91.25, -72.5, -83.5]);
  expect(read.files[0].notes.join()).toMatch(/not for cells: "bus-7_y", "tx_y_coord"/);
});

test.each([
  'lte_rsrq',
  'NRxRSRQ',
  'a_sinr',
  'SNR (dB) 2',
  'noise_dbm',
  'Ec/Io',
  'ServingCell_Longitude',
  'tx_easting',
  'magnetometer_1',
])('takes %s for no cell', async (heading) => {
  expect((await signal(`a,b,${heading}\n-60,-70,-21\n-65,-75,-29\n`)).cellIds).toEqual(['a', 'b']);
});

test.each(['mastLon', 'rx_lat', 'pos_2'])('takes degrees under %s for no cell', async (heading) => {
  expect((await signal(`a,b,${heading}\n-60,-70,-33.86012\n-65,-75,-33.86107\n`)).cellIds).toEqual([
    'a',
    'b',
  ]);
});

test.each([
  'LON-AP1,LON-AP2',
  'sector-x,temp-ap2',
  'ap1_rssi,ap2_rssi',
  'rsrp1,rsrp2',
  'floor1_ap,towers_site',
  'rx1,rx2',
])('keeps %s as cells', async (header) => {
  expect((await signal(`${header}\n-60.12345,-70\n-65.54321,-75\n`)).cellIds.sort()).toEqual(
    header.split(',').sort(),
  );
});

test.each([
  ['degrees under any name', 'a,b,c', (i) => [-60 - i, -70 - i, -94.50021 - i / 1000]],
  ['a quality under any name', 'a,b,c', (i) => [-60 - i, -70 - i, -21 + 3 * i]],
  ['a time', 'a,b,utc_offset', (i) => [-60 - i, -70 - i, -60]],
  ['a length', 'a,b,east_m', (i) => [-60 - i, -70 - i, -40 - 9 * i]],
  ['two axes', 'a,b,cart_x,cart_y', (i) => [-60 - i, -70 - i, -30 - 5 * i, -40 - 2 * i]],
  ['a summary', 'a,b,best_rssi', (i) => [-60 - i, -70 - i, -60 - i]],
])('asks about %s, and offers a list that works', async (_, header, row) => {
  const text = table(header, 5, row);
  expect((await signal(text, offered(await refusal(signal(text))))).cellIds).toEqual(['a', 'b']);
});

test('asks about degrees in a table with no header', async () => {
  const text = table('-60,-70,-94.5002', 4, (i) => [-61 - i, -71 - i, `-94.501${i + 1}`]);
  expect(readings(await signal(text, offered(await refusal(signal(text)))))).toHaveLength(10);
});

test('asks which metric of a drive test is the signal', async () => {
  const text = table('seq,latitude,longitude,lte_rssi,lte_rsrp,nr_ssRsrp,tower_id', 6, (i) => [
    i,
    47 + i / 1000,
    8,
    -55 - i,
    -85 - i,
    -75 - i,
    21 + (i % 3),
  ]);
  expect(await refusal(signal(text))).toMatch(/different metrics.*radio.signal.columns.signal .*"lte_rsrp"/);
  const read = await signal(text, { columns: { signal: 'lte_rsrp' } });
  expect(read.cellIds).toEqual(['21', '22', '23']);
  expect(readings(read)).toEqual([-85, -86, -87, -88, -89, -90]);
});

test.each([
  ['x,y,serving_pci,lte_rsrp', { cell: 'serving_pci', signal: 'lte_rsrp' }],
  ['x,y,cell_id,measured', { signal: 'measured' }],
  ['x,y,pci_1,rsrp_1,rsrp_2', { cell: 'pci_1', signal: 'rsrp_1' }],
  ['x,y,serving,rsrp,n1_rsrp', { cell: 'serving', signal: 'rsrp' }],
  ['x,y,cell,lte_rsrp,rssi', { signal: 'lte_rsrp' }],
  ['x,y,ap,north,south,level', { signal: 'north' }],
])('asks about the shape of %s', async (header, columns) => {
  const text = table(header, 2, (i) =>
    [100 * i, 500, 7 + i, -80 - i, -90 - i, -50].slice(0, header.split(',').length),
  );
  const message = await refusal(signal(text));
  for (const [role, heading] of Object.entries(columns)) {
    expect(message).toContain(`radio.signal.columns.${role}`);
    if (role === 'signal') expect(message).toContain(`"${heading}"`);
  }
  const read = await signal(text, { columns });
  expect([read.cellIds, readings(read)]).toEqual([
    ['7', '8'],
    [-80, -81],
  ]);
});

test('reads one metric of a wide table that has two', async () => {
  const text = 'a_rssi,a_rsrp,b_rssi,b_rsrp\n-50,-80,-55,-85\n';
  expect(readings(await signal(text, offered(await refusal(signal(text)))))).toEqual([-80, -85]);
  expect(readings(await signal(text, { cellColumns: ['*_RSSI'] }))).toEqual([-50, -55]);
});

test('a label that names the best cell leaves a table wide', async () => {
  expect((await signal('best_ap,ap1_rssi,ap2_rssi\nap1,-50,-80\nap2,-70,-60\n')).cellIds).toHaveLength(2);
});

test('reads the columns of a war-driving log', async () => {
  const read = await signal(
    'MAC,SSID,FirstSeen,Channel,RSSI,CurrentLatitude,CurrentLongitude\n' +
      '02:aa,one,2024-01-01 10:00:00,6,-60,40.1001,-75.1\n02:bb,two,2024-01-01 10:00:00,1,-70,40.1001,-75.1\n',
  );
  expect(read.inputs.signal.points.map((point) => [...point.powerDbm])).toEqual([[-60, -70]]);
});

test.each([-101, -110, -85, -24, -1])('stops at %i as a filler, until notHeard lists it', async (filler) => {
  const text = table('r1,r2', 12, (i) => (i % 2 ? [filler, -50 - i] : [-60.5 - i, filler]));
  expect(await refusal(signal(text))).toMatch(
    new RegExp(`12 of the 24 readings are exactly ${filler} dBm.*radio.signal.notHeard: ${filler}\\.`),
  );
  expect(readings(await signal(text, { notHeard: filler }))).toHaveLength(12);
});

test('stops at a filler with true readings below it, and keeps the other markers', async () => {
  const text = table('point,cell,rsrp', 60, (i) => [i, 'a', i % 2 ? -100 : -110 + i]);
  expect(await refusal(signal(text, { notHeard: 0 }))).toMatch(/notHeard: \[0,-100\]/);
});

test('takes noisy powers for cells, and none of them for a filler', async () => {
  await fc.assert(
    fc.asyncProperty(
      fc.integer({ min: -125, max: -45 }),
      fc.integer({ min: 2, max: 6 }),
      fc.constantFrom(1, 0.5, 0.123457),
      async (mean, cells, step) => {
        const ids = Array.from({ length: cells }, (_, cell) => `c${cell}`);
        const read = await signal(
          table(ids.join(), 60, (i) => ids.map((_, cell) => mean + step * (((i * i + cell) % 7) + (i % 9)))),
        );
        expect(read.cellIds).toEqual(ids);
      },
    ),
    { seed: 17, numRuns: 25 },
  );
});

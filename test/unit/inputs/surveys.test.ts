import { describe, expect, test } from 'vitest';
import { onlyCell, parseDriverLine } from '../../../services/agent/driver/messages.js';
import { refusal, signal } from './scratch.js';

const lines = (...rows) => `${rows.join('\n')}\n`;
const powers = ({ inputs }) => inputs.signal.points.flatMap(({ powerDbm }) => [...powerDbm]);
const near = (...values) => values.map((value) => expect.closeTo(value, 1));

describe('RSRP', () => {
  test.each([
    ['a long table', lines('point,cell,rsrp', 'p,a,-100', 'p,b,-110')],
    ['a wide one', lines('a_rsrp,b_rsrp', '-100,-110')],
    ["a phone's level", lines('point,cell,NetworkTech,Level', 'p,a,4G,-100', 'p,b,4G,-110')],
  ])('in %s is 30.8 dB under the power of 100 blocks', async (_, text) => {
    expect(powers(await signal(text))).toEqual(near(-69.2, -79.2));
    expect(powers(await signal(text, { metric: 'carrier' }))).toEqual([-100, -110]);
  });

  test("follows each cell's own carrier, also when the table comes from the cache", async () => {
    const text = lines('point,cell,RSRP (dBm)', 'p,a,-100', 'p,b,-100');
    await signal(text);
    const read = await signal(text, {}, { cells: { overrides: { b: { resourceBlocks: 25 } } } });
    expect(powers(read)).toEqual(near(-69.2, -75.2));
  });

  test.each([
    lines('point,cell,rssi', 'p,a,-100'),
    lines('point,cell,Type,Level', 'p,a,WIFI,-100'),
    lines('point,cell,NetworkTech,Level', 'p,a,2G,-100'),
  ])('%j is not RSRP', async (text) => expect(powers(await signal(text))).toEqual([-100]));

  test.each([lines('point,mac,Type,RSSI', 'p,a,LTE,-100'), lines('point,cell,level,rsrq', 'p,a,-100,-9')])(
    '%j could be, so the key decides',
    async (text) => {
      expect(await refusal(signal(text))).toMatch(/could be RSRP.*radio.signal.metric/);
      expect(powers(await signal(text, { metric: 'rsrp' }))).toEqual(near(-69.2));
    },
  );

  test("in a driver's line is converted with the cell's blocks", () => {
    const cell = onlyCell({ id: 'a', txPowerDbm: 23, resourceBlocks: 50 });
    const message = parseDriverLine('{"type":"gain","user":"u","rsrpDbm":-100}', cell);
    expect(message.gainDb).toBeCloseTo(-100 + 27.78 - 23, 1);
  });
});

describe('a value that looks like a filler', () => {
  const survey = (filler) => lines('a,b', ...Array.from({ length: 12 }, (_, i) => `${-70 - i},${filler}`));

  test.each([-100, -24, 5])('%i stops the load until a key says what it is', async (filler) => {
    const text = survey(filler).replace('a,b', 'a,b\n-60,-61');
    expect(await refusal(signal(text, { cellColumns: ['a', 'b'] }))).toContain(
      `radio.signal.notHeard: ${filler}. If it was measured, set radio.signal.heard: ${filler}.`,
    );
    expect(powers(await signal(text, { cellColumns: ['a', 'b'], notHeard: filler }))).toHaveLength(14);
    expect(powers(await signal(text, { cellColumns: ['a', 'b'], heard: filler }))).toHaveLength(26);
  });
});

describe('a drive test', () => {
  const drive = (heading, rows) =>
    lines(`time,${heading},LAC,NetworkTech,Level`, ...rows.map((row, i) => `${i},${row},410,4G,${-70 - i}`));

  test("is one phone's, and Node is the base station", async () => {
    const read = await signal(drive('Node,CellID', ['61,611', '61,612', '62,621']));
    expect(read.cellIds).toEqual(['611', '612', '621']);
    expect(read.inputs.signal.points.map(({ user }) => user)).toEqual([undefined, undefined, undefined]);
  });

  test('asks what Node is when nothing tells', async () => {
    const text = lines('time,node,cellId,rsrp', '1,7,a,-80', '2,8,b,-90');
    expect(await refusal(signal(text))).toMatch(/"node" could be the user or the base station.*columns.user/);
    expect((await signal(text, { columns: { user: 'node' } })).inputs.signal.points[0].user).toBe('7');
  });

  test.each(['Node,CellID', 'site,sector'])(
    'under %s has a cell for each sector of each mast',
    async (heading) => {
      const read = await signal(drive(heading, ['501,1', '501,2', '502,1', '502,2', '501,1']));
      expect(read.cellIds).toEqual(['501-1', '501-2', '502-1', '502-2']);
    },
  );

  test('asks whether a physical id that two masts have is one cell', async () => {
    const text = drive('Node,PCI', ['501,7', '502,7']);
    expect(await refusal(signal(text))).toMatch(/columns.cell to \["Node", "PCI"\]/);
    expect((await signal(text, { columns: { cell: ['Node', 'PCI'] } })).cellIds).toEqual(['501-7', '502-7']);
    expect((await signal(text, { columns: { cell: 'PCI' } })).cellIds).toEqual(['7']);
  });
});

describe('a scan of several technologies', () => {
  const scan = (...types) =>
    lines('point,MAC,RSSI,Type', ...types.map((type, i) => `p,m${i},${-60 - i},${type}`));

  test('has no Bluetooth gadgets among its cells, unless they are all that it has or are asked for', async () => {
    expect((await signal(scan('WIFI', 'BLE', 'WIFI', 'BT', 'BLE'))).cellIds).toEqual(['m0', 'm2']);
    expect((await signal(scan('BLE', 'BLE'))).cellIds).toEqual(['m0', 'm1']);
    expect((await signal(scan('WIFI', 'BLE'), { where: { Type: 'ble' } })).cellIds).toEqual(['m1']);
  });

  test('stops at two networks, even far down the file', async () => {
    const text = scan('WIFI') + 'p,m0,-60,WIFI\n'.repeat(2000) + 'p,m1,-90,GSM\n';
    expect(await refusal(signal(text))).toMatch(/mixes Wi-Fi, 2G.*radio.signal.where.*"Type": \["WIFI"\]/);
    expect((await signal(text, { where: { Type: ['WIFI'] } })).cellIds).toEqual(['m0']);
  });
});

test('a survey may be KML', async () => {
  const placemark = (cell, rssi, longitude) =>
    `<Placemark><ExtendedData><Data name="cell"><value>${cell}</value></Data><Data name="rssi"><value>${rssi}</value></Data>` +
    `</ExtendedData><Point><coordinates>${longitude},47.2</coordinates></Point></Placemark>`;
  const read = await signal(
    `<kml>${placemark('a', -60, 6.1)}${placemark('b', -70, 6.1)}${placemark('b', -80, 6.2)}</kml>`,
  );
  expect(read.inputs.signal.points.map(({ powerDbm }) => [...powerDbm])).toEqual([[-60, -70], [-80]]);
});

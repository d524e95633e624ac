import { expect, test } from 'vitest';
import { log, refusal, save, sites, tracks } from './scratch.js';

const distanceM = ({
  inputs: {
    sites: [a, b],
  },
}) => Math.hypot(a.xM - b.xM, a.yM - b.yM);
/** One hundredth of a degree along a great circle. */
const ARC_M = 1111.95;

test.each([
  ['north', 'a,-37.81,144.96\nb,-37.80,144.96', ARC_M],
  ['east at 60 degrees', 'a,60,10\nb,60,10.01', ARC_M / 2],
  ['across the 180th meridian', 'a,0,179.995\nb,0,-179.995', ARC_M],
  ['in degrees, minutes and seconds', `a,37°48'36"S,144.96°E\nb,S 37.8,144°57.6'`, ARC_M],
  ['with spaces between degrees and minutes', 'a,37 48 36 S,144 57.6 E\nb,-37 48,144.96', ARC_M],
])('measures %s', async (_, rows, metres) => {
  expect(distanceM(await sites(`id,lat,lng\n${rows}\n`))).toBeCloseTo(metres, 1);
});

test('takes a unit from the heading', async () => {
  expect(distanceM(await sites('id,x (km),y_km\na,0,0\nb,0.3,0.4\n'))).toBeCloseTo(500);
  expect(await refusal(sites('id,x (px),y (px)\na,0,0\n'))).toMatch(/cells.units/);
});

test('asks when degrees and metres cannot be told apart', async () => {
  const xy = 'id,x,y\na,144.96,-37.81\nb,144.96,-37.80\n';
  expect(await refusal(sites(xy))).toMatch(/degrees or metres. Set cells.units/);
  expect(distanceM(await sites(xy, { units: 'degrees' }))).toBeCloseTo(ARC_M, 1);
  const projected = 'id,LATITUDE,LONGITUDE\na,4864889,-7515\nb,4864892,-7511\n';
  expect(await refusal(sites(projected))).toMatch(/cannot be degrees.*cells.units/);
  expect(distanceM(await sites(projected, { units: 'metres' }))).toBe(5);
  expect(await refusal(sites('id,lat,lon\na,144.96,-37.81\n'))).toMatch(/swapped/);
});

test('leaves out positions that are not on the map', async () => {
  const read = await sites('id,lat,lon\na,51.5,0\nb,0,0\nc,515,0\nd,51.6,0\n');
  expect(read.cellIds).toEqual(['a', 'd']);
  expect(read.warnings).toHaveLength(2);
});

test('merges true repeats, renames other ones and keeps cells that share a position', async () => {
  const read = await sites('id,x,y\na,0,0\na,0,0\na,50,0\na#2,90,0\n__proto__,0,0\nb c.d,0,0\n');
  expect(read.cellIds).toEqual(['a', 'a#3', 'a#2', '__proto__', 'b c.d']);
  expect(read.files[0].notes.join()).toMatch(/2 cells at the position of an earlier one/);
  expect(read.warnings.join()).toMatch(/named a#3/);
});

test('cuts a list down by box and by limit, and refuses too many cells', async () => {
  const text = `id,x,y\n${Array.from({ length: 10_001 }, (_, i) => `s${i},${i * 10},7\n`).join('')}`;
  expect(await refusal(sites(text))).toMatch(/limit of 10,000 cells.*cells.within or cells.limit/);
  expect((await sites(text, { limit: 3 })).cellIds).toEqual(['s4999', 's5000', 's5001']);
  expect((await sites(text, { within: { west: 15, east: 30, south: 0, north: 9 } })).cellIds).toEqual([
    's2',
    's3',
  ]);
  expect(await refusal(sites(text, { within: { west: 0, east: 9, south: 8, north: 9 } }))).toMatch(
    /outside cells.within/,
  );
});

test("puts other files' positions on the sites' plane", async () => {
  const cells = { file: save('id,lat,lon\na,48.85,2.35\nb,48.86,2.36\n') };
  const { inputs } = await tracks('user,time,lat,lon\nu,9,48.86,2.36\nu,4,48.85,2.35\n', {}, { cells });
  expect([...inputs.tracks[0].timeS]).toEqual([0, 5]);
  expect([...inputs.tracks[0].xM]).toEqual(inputs.sites.map((site) => site.xM));
  expect(await refusal(log('user,item,x,y\nu,c,100,200\n', {}, { cells }))).toMatch(
    /in metres, but the cells' are in degrees/,
  );
  expect(
    (await log('user,item,lat,lon\nu,c,48.85,2.35\n', { columns: { latitude: false } })).inputs.log.requestAt(
      0,
      0,
    ),
  ).toEqual({ content: 0 });
});

const PARKS =
  'OBJECTID,Name,lat,lon\n71,Oak,40.1,-73.5\n72,Oak,40.1,-73.5\n73,,40.101,-73.5\n74,Oak,40.102,-73.5\n';

test('prefers a unique and complete column to a name that is not', async () => {
  const read = await sites(PARKS);
  expect(read.cellIds).toEqual(['71', '72', '73', '74']);
  expect(read.files[0].notes.join()).toMatch(/from "OBJECTID", since "Name".*cells.columns.id/);
});

test.each([
  ['a unique name', 'FID,name,x,y\n1,a,0,0\n2,b,90,0', ['a', 'b']],
  ['an id with several rows at one place', 'FID,site_id,x,y\n1,a,0,0\n2,a,0,0\n3,b,90,0', ['a', 'b']],
  ['a name that repeats at one place', 'name,pole_id,x,y\na,p,0,0\na,q,0,0', ['p', 'q']],
  ['an id with a blank', 'site,name,x,y\n1,a,0,0\n,b,90,0', ['a', 'b']],
  ['sites and their cells', 'site_id,cell_id,x,y\ns,1,0,0\ns,2,0,0', ['1', '2']],
  ['a row given twice', 'FID,name,x,y\n1,,0,0\n1,,0,0\n2,b,90,0', ['1', '2']],
  ['sectors that each mast numbers', 'mast,cell_id,x,y\nm,1,0,0\nm,2,0,0\nn,1,90,0', ['m-1', 'm-2', 'n-1']],
  ['sites with sectors', 'site,sector,x,y\nm,1,0,0\nm,2,0,0\nn,1,90,0', ['m-1', 'm-2', 'n-1']],
  ['sites and cells that both repeat', 'enb,cell,x,y\nm,1,0,0\nm,2,0,0\nn,1,90,0', ['m-1', 'm-2', 'n-1']],
  ['masts with one sector each', 'mast,cell,x,y\nm,1,0,0\nn,1,90,0', ['m-1', 'n-1']],
  ['sites in a sector of town', 'site,sector,x,y\nm,east,0,0\nm,east,0,0\nn,east,90,0', ['m', 'n']],
  ['only record numbers', 'FID,x,y\n5,0,0\n6,90,0', ['sbs-0', 'sbs-1']],
])('chooses the id among %s', async (_, text, ids) => {
  expect((await sites(text)).cellIds).toEqual(ids);
});

test('judges the ids of the sites that are kept', async () => {
  const text = 'FID,name,x,y\n1,far,-900,0\n2,a,0,0\n3,b,10,0\n4,far,900,0\n';
  expect((await sites(text, { limit: 2 })).cellIds).toEqual(['a', 'b']);
  expect((await sites(text, { within: { west: -5, east: 50, south: -5, north: 5 } })).cellIds).toEqual([
    'a',
    'b',
  ]);
});

test('keeps a site with no id, and warns of one that is merged', async () => {
  const { warnings, cellIds } = await sites(PARKS, { columns: { id: 'Name' } });
  expect(warnings.join('\n')).toMatch(/1 row merged .*"Oak", on line 3.*cells.columns.id.*false/);
  expect(cellIds).toEqual(['Oak', 'unnamed-1', 'Oak#2']);
  expect((await sites(PARKS, { columns: { id: false } })).cellIds).toHaveLength(4);
});

test('reads feet, and stops when the degrees beside x and y show another scale', async () => {
  const text = (north) => `id,lat,lon,X,Y\na,40,-74,980000,190000\nb,40.01,-74,980000,${190000 + north}\n`;
  const columns = { x: 'X', y: 'Y' };
  const scale = (north, keys) => refusal(sites(text(north), keys));
  expect(await scale(3648, { columns })).toMatch(/0.305 m.*Set cells.units to feet/);
  expect(await scale(1112, { units: 'feet' })).toMatch(/Set cells.units to metres/);
  expect(await scale(1453, { columns })).toMatch(/0.765 m.*to use the degrees/);
  expect(await refusal(sites(text(3648).replace('lat,lon', 'MastLat,MastLng')))).toMatch(/units to feet/);
  expect(distanceM(await sites(text(1112), { columns }))).toBe(1112);
  expect(distanceM(await sites(text(3648), { columns: { latitude: false } }))).toBe(3648);
  expect(distanceM(await sites(text(3648), { columns, units: 'feet' }))).toBeCloseTo(ARC_M, 0);
  const within = { west: 979000, east: 981000, south: 189000, north: 191000 };
  expect((await sites(text(3648), { units: 'feet', within })).cellIds).toEqual(['a']);
});

test('refuses feet that the file contradicts', async () => {
  expect(await refusal(sites('id,x (m),y (m)\na,0,0\n', { units: 'feet' }))).toMatch(/Remove cells.units/);
  expect(await refusal(sites('id,lat,lon\na,40.01,-74\nb,40.02,-74\n', { units: 'feet' }))).toMatch(
    /look like degrees/,
  );
});

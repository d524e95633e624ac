import { expect, test } from 'vitest';
import { log, refusal, save, signal, sites, tracks } from './scratch.js';

const PLACES = [
  ['a', 4.81, 45.75],
  ['b', 4.812, 45.751],
];
const table = (headings, write) =>
  `site,${headings}\n${PLACES.map(([id, x, y]) => `${id},${write(x, y)}\n`).join('')}`;
const PLAIN = table('lon,lat', (x, y) => `${x},${y}`);
const sitesOf = async (text, keys) => (await sites(text, keys)).inputs.sites;

test.each([
  'Sitelng,Sitelat',
  'LONG_DD,LAT_DD',
  'wgs84lon,wgs84lat',
  'platformlongitude,platformlatitude',
  'Longitude (WGS84),Mast Lat',
  'properties.antennaLng,properties.antennaLat',
])('knows the headings %s', async (headings) => {
  const text = table(`latency,${headings},lat_err,lon_err`, (x, y) => `7,${x},${y},1,2`);
  expect(await sitesOf(text)).toEqual(await sitesOf(PLAIN));
});

test.each([
  ['geom', (x, y) => `POINT(${x} ${y})`],
  ['Anything', (x, y) => `SRID=4326;Point Z (${x} ${y} 30)`],
  ['WKT', (x, y) => `MULTIPOINT ((${x} ${y}))`],
  ['Coordinates', (x, y) => `"${y}, ${x}"`],
  ['Location 1', (x, y) => `"(${y},${x})"`],
  ['geo_point_2d', (x, y) => `${y} ${x}`],
  ['"lon, lat"', (x, y) => `"[${x}, ${y}]"`],
  ['GPS', (x, y) => `${x}°E ${y}°N`],
  ['position', (x, y) => `"${`${y}; ${x}`.replaceAll('.', ',')}"`],
])('reads both coordinates from the column %s', async (heading, write) => {
  expect(await sitesOf(table(heading, write))).toEqual(await sitesOf(PLAIN));
});

test('asks which column, which order and which unit', async () => {
  const twoPairs = table('from_lon,from_lat,to_lon,to_lat', (x, y) => `${x},${y},1,2`);
  expect(await refusal(sites(twoPairs))).toMatch(/"from_lon".*"to_lon".*cells.columns.longitude/);
  const twoPoints = table('near,far', (x, y) => `POINT(${x} ${y}),POINT(1 2)`);
  expect(await refusal(sites(twoPoints))).toMatch(/"near" or "far".*cells.columns.latitude/);
  expect(await sitesOf(twoPoints, { columns: { latitude: 'near', longitude: 'near' } })).toEqual(
    await sitesOf(PLAIN),
  );
  const listed = table('coords', (x, y) => `"[${x}, ${y}]"`);
  expect(await refusal(sites(listed))).toMatch(/cells.columns.latitude or .longitude, whichever comes first/);
  expect(await sitesOf(listed, { columns: { longitude: 'coords' } })).toEqual(await sitesOf(PLAIN));
  for (const [xM, yM] of [
    [10, 20],
    [500_000, 4_000_000],
  ]) {
    const text = `site,geom\na,POINT(${xM} ${yM})\n`;
    expect(await refusal(sites(text))).toMatch(/metres or feet. Set cells.units/);
    expect(await sitesOf(text, { units: 'metres' })).toEqual([{ id: 'a', xM, yM }]);
    expect(await sitesOf(text.replace('POINT', 'SRID=32631;POINT'))).toEqual([{ id: 'a', xM, yM }]);
  }
});

test('does not drop the minutes of a latitude that has a column for them', async () => {
  const text = 'site,lat_deg,lat_min,lon_deg,lon_min\na,45,45,4,48\nb,45,46,4,49\n';
  expect(await refusal(sites(text))).toMatch(/"lat_min".*cells.columns.latitude/);
});

test('reads one column in every table that has positions, and no other pair as one', async () => {
  const cells = { file: save(PLAIN) };
  const [{ xM, yM }] = await sitesOf(PLAIN);
  const moved = await tracks('user,time,location\nu,0,"45.75, 4.81"\n', {}, { cells });
  const asked = await log('user,item,wkt\nu,c,POINT(4.81 45.75)\n', {}, { cells });
  const heard = await signal('geom,a,b\nPOINT(4.81 45.75),-60,-70\n', {}, { cells });
  expect([moved.inputs.tracks[0].xM[0], moved.inputs.tracks[0].yM[0]]).toEqual([xM, yM]);
  expect(asked.inputs.log.requestAt(0, 0)).toMatchObject({ xM: expect.closeTo(xM), yM: expect.closeTo(yM) });
  expect(heard.inputs.signal.points[0]).toMatchObject({ xM, yM });
  const other = await log('user,item,upstream_time,position\nu,c,"0.25, 0.5","1,5"\n');
  expect(other.inputs.log.requestAt(0, 0)).toEqual({ content: 0 });
});

const point = (x, y) => `<Point><coordinates>\n ${x},${y},0 </coordinates></Point>`;
const line = '<LineString><coordinates>1,2 3,4</coordinates></LineString>';
const kml = (write, more = '') =>
  `<?xml version="1.0"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Map</name><Folder>${PLACES.map(
    ([id, x, y]) => `<Placemark id="0A${x}">${write(id, point(x, y))}</Placemark>`,
  ).join('\n')}${more}</Folder></Document></kml>`;
const named = (id, geometry) => `<name>${id}</name>${geometry}`;

test.each([
  ['KML', kml(named)],
  ['KML with a prefix', kml(named).replace(/<(\/?)(?=\w)/g, '<$1k:')],
  ['KML with a link between the sites', kml(named, `<Placemark>${line}</Placemark>`)],
  [
    'KML with a shape at each site',
    kml((id, at) => named(id, `<MultiGeometry>${line}${at}</MultiGeometry>`)),
  ],
  [
    'KML with data',
    kml(
      (id, at) =>
        `${named('Roof', at)}<ExtendedData><Data name="site_id"><value>${id}</value></Data></ExtendedData>`,
    ),
  ],
  [
    'GPX waypoints',
    `<gpx>${PLACES.map(([id, x, y]) => `<wpt lat="${y}" lon="${x}"><name>${id}</name></wpt>`).join('')}</gpx>`,
  ],
])('reads sites from %s', async (_, text) => {
  expect(await sitesOf(text)).toEqual(await sitesOf(PLAIN));
});

test('says what is wrong with KML', async () => {
  expect(await refusal(sites('<kml><Document/></kml>'))).toMatch(/no placemark/);
  expect(await refusal(sites(kml(named).replace('</Point>', '')))).toMatch(/line 3: this is not well-formed/);
  const read = await sites(kml(named, '<Placemark><address>1 High St</address></Placemark>'));
  expect(read.warnings.join()).toMatch(/a feature with no point \(first on line 5/);
});

test('joins the columns of degrees, minutes and hemisphere that the scenario lists', async () => {
  const text = 'site,lat_deg,lat_min,ns,lon_deg,lon_min\na,45,45,N,4,48.6\nb,45,45.06,N,4,48.72\n';
  const columns = { latitude: ['lat_deg', 'lat_min', 'ns'], longitude: ['lon_deg', 'lon_min'] };
  expect(await sitesOf(text, { columns })).toEqual(await sitesOf(PLAIN));
});

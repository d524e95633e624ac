// Each kind of table, saved in each form, must give what the clean file gives.
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { contentOf, log, refusal, signal, sites, tracks } from '../inputs/scratch.js';

const table = (...lines) => lines.map((line) => line.split('|'));

const KINDS = {
  sites: [
    sites,
    table(
      'site_id|latitude|longitude|note',
      'Café.1|-37.81517|144.97476|a',
      'Mast 2|-37.816|144.952|b',
      '007|-37.81239|144.9712|c',
    ),
  ],
  log: [
    (content) => log(content, { replay: 'clock', stepSeconds: 60, historyShare: 0.5 }),
    table(
      'user|url|time|size|note',
      'José|/a|1700000000.5|1200|a',
      'ann|/é|1700000300|25|b',
      'José|/é|1700000600|25|c',
      'ann|/b|1700000060|7|d',
    ),
  ],
  'wide signal': [
    (content) => signal(content, { notHeard: 100 }),
    table('x|y|Café|AP 2|note', '10.5|20|-64.5|100|a', '40|25.25|-70|-55|b'),
  ],
  'long signal': [signal, table('point|cell|rssi|note', 'p1|Café|-64.5|a', 'p1|b|-70|b', 'p2|b|-55.25|c')],
  positions: [
    tracks,
    table('user|time|x|y|note', 'José|2024-01-13 08:30:00|10.5|20|a', 'José|2024-01-13 08:31:00|40|25.25|b'),
  ],
};

const join = (rows, delimiter = ',', end = '\n') => rows.map((row) => row.join(delimiter) + end).join('');
const each = (rows, change) => rows.map((row) => row.map(change));
const header = ([first, ...rest], change) => [first.map(change), ...rest];
const commas = (rows) => each(rows, (field) => field.replace(/^(-?\d+)\.(\d+)$/, '$1,$2'));
const quote = (field) => `"${field}"`;
const encoded = (encoding, addBOM) => (rows) => iconv.encode(join(rows), encoding, { addBOM });

const FORMS = {
  'UTF-8 with a mark': encoded('utf-8', true),
  'UTF-16': encoded('utf-16le', true),
  'UTF-16 with no mark': encoded('utf-16le', false),
  'big-endian UTF-16': encoded('utf-16be', true),
  'UTF-32': encoded('utf-32le', true),
  'Windows-1252': encoded('windows-1252', false),
  'decomposed accents': (rows) => join(rows).normalize('NFD'),
  gzip: (rows) => gzipSync(join(rows)),
  'gzipped UTF-16 with tabs': (rows) =>
    gzipSync(iconv.encode(join(rows, '\t', '\r\n'), 'utf-16le', { addBOM: true })),
  CRLF: (rows) => join(rows, ',', '\r\n'),
  CR: (rows) => join(rows, ',', '\r'),
  'no last line end': (rows) => join(rows).trimEnd(),
  'a DOS end mark': (rows) => `${join(rows)}\x1a`,
  semicolons: (rows) => join(rows, ';'),
  tabs: (rows) => join(rows, '\t'),
  bars: (rows) => join(rows, '|'),
  'aligned with spaces': (rows) =>
    join(
      each(rows, (field) => ` ${quote(field)}`.padEnd(24)),
      ' ',
    ),
  'aligned to the right': (rows) =>
    join(
      each(rows, (field) => quote(field).padStart(6)),
      ' ',
    ),
  'a row of units': (rows) => join([rows[0], rows[0].map((_, i) => (i ? '[m]' : '-')), ...rows.slice(1)]),
  'double colons': (rows) => join(rows, '::'),
  'a row of totals': (rows) => join([...rows, rows[1].with(0, 'Total')]),
  'spaces after commas': (rows) => join(rows, ' , '),
  'a sep line': (rows) => `sep=;\n${join(rows, ';')}`,
  'decimal commas and semicolons': (rows) => join(commas(rows), ';'),
  'quoted decimal commas': (rows) => join(each(commas(rows), quote)),
  'typographic minus': (rows) => join(each(rows, (field) => field.replace(/^-/, '−'))),
  'quoted line ends': (rows) =>
    join(
      each(rows, (field, i) => (i === rows[0].length - 1 && field !== 'note' ? '"one,\r\n""two"""' : field)),
    ),
  'a stray quote': (rows) => join(rows).replace(/,a\n/, ',a 5" dish\n'),
  'title rows': (rows) => `Export of user time, cell and site data\nDate,2024-01-01\n\n${join(rows)}`,
  'a padded title': (rows) => join([rows[0].map((_, i) => (i ? '' : 'Report')), ...rows]),
  comments: (rows) => `# made by hand\n# ${join(rows)}# the end\n`,
  'empty rows': (rows) => `\n${join(rows, ',', '\n\n,,,\n')}`,
  'an empty first and last column': (rows) => join(rows.map((row) => ['', ...row, ''])),
  'the header again': (rows) => join([...rows.slice(0, 2), rows[0], ...rows.slice(2)]),
  'columns reversed': (rows) => join(rows.map((row) => row.toReversed())),
  'upper-case headings': (rows) =>
    join(header(rows, (name) => (/^[a-z_]+$/.test(name) ? name.toUpperCase().replace('_', ' ') : name))),
};

describe.each(Object.entries(KINDS))('%s', (_, [load, rows]) => {
  test.each(Object.entries(FORMS))('%s', async (_, form) => {
    const saved = await load(form(rows));
    expect(contentOf(saved)).toEqual(contentOf(await load(join(rows))));
    expect(saved.files[0].rows).toBe(rows.length - 1);
  });
});

const positions = ({ inputs }) => inputs.sites.map(({ id, xM, yM }) => [id, xM, yM]);

test('with no header, asks for column numbers and then keeps the first row', async () => {
  expect(await refusal(sites('a,10,20\nb,30,40\n'))).toMatch(/no header.*cells.columns/);
  const read = await sites('a,10,20\nb,30,40\n', { columns: { id: 1, x: 2, y: 3 } });
  expect(positions(read)).toEqual([
    ['a', 10, 20],
    ['b', 30, 40],
  ]);
});

test('asks whether a first row of plain words is a header', async () => {
  const keys = { columns: { user: 1, content: 2 } };
  expect(await refusal(log('ann,up\nbob,down\n', keys))).toMatch(/line 1: .*demand.header/);
  expect((await log('ann,up\nbob,down\n', { ...keys, header: false })).inputs.log.requestCount).toBe(2);
});

test('maps unusual headings, and lists the real ones when a mapping is wrong', async () => {
  const text = 'Kennung;Ost;Nord\na;10;20\n';
  expect(positions(await sites(text, { columns: { id: 'kennung', x: 'Ost', y: 'Nord' } }))).toEqual([
    ['a', 10, 20],
  ]);
  expect(await refusal(sites(text, { columns: { x: 'East', y: 'Nord' } }))).toMatch(
    /cells.columns.x.*"East".*Kennung, Ost, Nord/,
  );
});

test('says when it assumes a code page, and takes another', async () => {
  const bytes = iconv.encode('id,x,y\nМосква,10,20\n', 'windows-1251');
  expect((await sites(bytes)).warnings.join()).toMatch(/not UTF-8, so read as .*cells.encoding/);
  expect((await sites(bytes, { encoding: 'windows-1251' })).cellIds).toEqual(['Москва']);
  expect(await refusal(sites(bytes, { encoding: 'runes' }))).toMatch(
    /"runes" is not known. Set cells.encoding/,
  );
});

test('keeps characters and line ends whole across the pieces of a long file', async () => {
  const text = `id,x,y\r\n${Array.from({ length: 5000 }, (_, i) => `${'語'.repeat(20)}${i},${i},5\r\n`).join('')}bad,?!,5\r\n`;
  const read = await sites(text);
  expect(read.cellIds).toEqual(Array.from({ length: 5000 }, (_, i) => `${'語'.repeat(20)}${i}`));
  expect(read.files[0].skipped).toMatchObject([{ firstLine: 5002 }]);
});

test('reports skipped rows with their lines, counting quoted line ends', async () => {
  const read = await sites(
    'Title\nid,x,y,note\na,1,2,"two\nlines"\nb,,2,\nc,1,north,\nd,5,6,\ne,7,8,\nf,1,2,3,4\ng,9,9\n',
  );
  expect(read.cellIds).toEqual(['a', 'd', 'e', 'g']);
  expect(read.files[0].skipped).toMatchObject([
    { reason: 'no x', firstLine: 5 },
    { reason: 'y is not a coordinate', value: 'north', firstLine: 6 },
    { reason: expect.stringContaining('more than 4 fields'), firstLine: 9 },
  ]);
  expect(read.warnings).toHaveLength(4);
  expect(read.warnings[3]).toMatch(/1 row with fewer than 4 fields \(first on line 10\)/);
});

test.each([
  ['an empty file', '', /is empty/],
  ['a header alone', 'id,x,y\n', /no rows/],
  ['one column', 'a\nb\n', /cells.delimiter/],
  ['two id columns', 'site_id,cell_id,x,y\na,b,1,2\n', /"site_id".*"cell_id".*cells.columns.id/],
  ['unquoted decimal commas', 'id,x,y\na,1,5,2,5\nb,3,5,4,5\n', /line 2: more than 3 fields/],
  ['a quote left open', 'id,x,y\na,1,2\n"b,3,4\nc,5,6\n', /line 3: a quoted field/],
  ['a quote closed by a later row', 'id,x,y\na,1,2\n"b,3,4\n"c",5,6\nd,7,8\n', /line 3: a quoted field/],
  ['a rounded id', 'id,x,y\n1.0003E+11,1,2\n', /line 2: .*spreadsheet rounded/],
  ['a row of units that change the numbers', 'id,x,y\n,km,km\na,1,2\n', /line 2: .*"x \(km\)"/],
  ['a workbook', 'PK\x03\x04rest', /Excel workbook/],
  ['JSON', '[{"id": "a", "x": 1, "y": 2}]', /looks like JSON/],
  [
    'mixed encodings',
    Buffer.concat([Buffer.from(`id,x,y\n${'é'.repeat(20)},1,2\n`), Buffer.from('é,3,4\n', 'latin1')]),
    /line 3: .*cells.encoding/,
  ],
  ['gzip cut short', gzipSync('id,x,y\na,1,2\n').subarray(0, 20), /gzip data is damaged/],
  ['a line past the limit', `id,x,y\na,1,2\n${','.repeat(2 ** 20 + 1)}\n`, /line 3: longer than the limit/],
])('refuses %s', async (_, content, message) => {
  expect(await refusal(sites(content))).toMatch(message);
});

test('refuses more rows than the limit before parsing them', async () => {
  const million = gzipSync('u,c\n'.repeat(1e6));
  const bytes = Buffer.concat([gzipSync('user,item\n'), ...Array(51).fill(million)]);
  expect(await refusal(log(bytes))).toMatch(/limit of 50,000,000 rows/);
});

// One bad line never refuses a log, and never takes its neighbours with it.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { linesOf } from '../../../lib/inputs/table/format.js';
import { Table } from '../../../lib/inputs/table/table.js';
import { log, refusal, save } from '../inputs/scratch.js';

const bytes = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const joined = (lines) => bytes(...lines.flatMap((line) => [line, '\n']));
const HEADER = 'time,user,url,note';
const good = (i) => `${1700000000 + i},u${i % 3},/été-été/${i},${i % 2 ? '"a, ""b"""' : 'c'}`;
const rows = (count) => Array.from({ length: count }, (_, i) => good(i));

const BAD = {
  'an open quote': ['1700000000,u,/x,"cut', /not closed/],
  'text after a quote': ['1700000000,u,"/x"y,c', /not closed/],
  'too many fields': ['1700000000,u,/x,c,d', /more than 4 fields/],
  'a long id': [`1700000000,u,/${'x'.repeat(600)},c`, /longer than the limit of 512/],
  'a long line': [`1700000000,u,/x,${'c'.repeat(2 ** 20)}`, /line longer than the limit/],
  'a NUL': ['1700000000,u,/\0x,c', /NUL/],
  'a run of NULs': [`${'\0'.repeat(70_000)}1700000000,u,/x,c`, /NUL/],
  'a bad byte': [bytes('1700000000,u,/', [0xff], ',c'), /not in the encoding/],
  'a rounded id': ['1700000000,1.2E+11,/x,c', /rounded/],
};

describe.each(Object.entries(BAD))('%s', (_, [line, reason]) => {
  test.each([
    ['under the header', [HEADER], 0],
    ['in the middle', [HEADER], 3],
    ['at the end', [HEADER], 6],
    ['first, with no header', [], 0],
  ])('%s', async (_, header, at) => {
    const keys = header.length > 0 ? {} : { columns: { time: 1, user: 2, content: 3 } };
    const read = await log(joined([...header, ...rows(6).toSpliced(at, 0, line)]), keys);
    expect(read.inputs.log.contentIds).toEqual([0, 1, 2, 3, 4, 5].map((i) => `/été-été/${i}`));
    const firstLine = header.length + at + 1;
    expect(read.files[0].skipped).toMatchObject([
      { reason: expect.stringMatching(reason), rows: 1, firstLine },
    ]);
    expect(read.warnings.join()).toContain(`(first on line ${firstLine}: "`);
  });

  test('in most lines refuses the log with the cause', async () => {
    expect(await refusal(log(joined([HEADER, ...rows(2), line, line, line]), { encoding: 'utf-8' }))).toMatch(
      new RegExp(`${reason.source}`),
    );
  });
});

test('a quoted line end still belongs to its row, unless whole rows lie inside the quotes', async () => {
  const read = await log('user,url,note\nu,a,"one\ntwo"\nu,x,"cut\nu,b,c\nu,c,5"\nu,d,e\n');
  expect(read.inputs.log.contentIds).toEqual(['a', 'b', 'c', 'd']);
  expect(read.files[0].skipped).toMatchObject([{ rows: 1, firstLine: 4 }]);
});

test('a last line that is cut short is no request', async () => {
  const read = await log('time,user,url,size\n1,u,/video/a,10\n2,u,/video/b,10\n3,u,/vid');
  expect(read.inputs.log.contentIds).toEqual(['/video/a', '/video/b']);
  expect(read.warnings.join()).toMatch(/cut short \(first on line 4: "3,u,\/vid"/);
});

test('one date in another order is skipped, but several stop the load', async () => {
  const dated = (...odd) =>
    `user,url,date\n${'u,a,13/01/2024\n'.repeat(6)}${odd.map((date) => `u,b,${date}\n`).join('')}`;
  expect((await log(dated('01/13/2024'))).files[0].skipped).toMatchObject([{ firstLine: 8 }]);
  expect(await refusal(log(dated('01/13/2024', '01/14/2024')))).toMatch(/line 8: .*demand.dateOrder/);
});

test('a web log keeps the lines round one with a long URL or a cut user agent', async () => {
  const line = (i, url = `/v/${i % 4}`) =>
    `192.0.2.${i % 3} - - [12/Mar/2024:09:00:0${i} +0000] "GET ${url} HTTP/1.1" 200 1000 "-" "curl/8"`;
  const lines = Array.from({ length: 9 }, (_, i) => line(i)).toSpliced(5, 0, line(9, `/${'x'.repeat(600)}`));
  const columns = { user: 1, time: 4, content: 6, size: 8 };
  const { requestCount, contentIds, userIds } = (await log(joined(lines), { columns })).inputs.log;
  expect([requestCount, contentIds.length, userIds.length]).toEqual([9, 4, 3]);
  const cut = await log(joined(lines.with(5, line(9).slice(0, -3))), { columns, format: 'table' });
  expect(cut.files[0]).toMatchObject({ rows: 9, skipped: [{ firstLine: 6 }] });
});

test('a format with a row on each line never sees a damaged one', async () => {
  const parse = (text, line) => ({ fields: [text], line });
  const format = {
    name: 'words',
    recognises: (start) => start.trim().startsWith('one'),
    open: () => ({ headings: ['word'], rows: (texts) => linesOf(texts, parse) }),
  };
  const file = save(joined(['x'.repeat(2 ** 21), 'one', 'twö', 'a\0b', 'three', 'four']));
  const table = await Table.open({ key: 'demand', file, skipsBadLines: true }, {}, [format]);
  await table.read(() => undefined);
  expect(table.sample.flat()).toEqual(['one', 'twö', 'three', 'four']);
  expect(table.report.skipped.map(({ firstLine }) => firstLine)).toEqual([1, 4]);
});

test('a binary trace is called binary, and an endless line is not read to its end', async () => {
  const records = Buffer.from(Uint32Array.from({ length: 25 }, (_, i) => (i % 5 ? i : 1700000000)).buffer);
  expect(await refusal(log(gzipSync(records)))).toMatch(/binary.*NUL characters.*Convert it to .*CSV/);
  // Reading on would meet the bytes that are not gzip.
  const endless = bytes(...Array(80).fill(gzipSync('x'.repeat(2 ** 20))), [0x1f, 0x8b, 0, 0]);
  expect(await refusal(log(endless))).toMatch(/line longer than the limit/);
});

const noise = fc
  .array(fc.constantFrom('"', '""', ',', ' ', '\t', '\u00a0', '::', ':', 'x', '\0', '\\', '#'), {
    maxLength: 12,
  })
  .map((parts) => parts.join(''));

test('whatever one line holds, every other line is read', async () => {
  const delimiters = fc.constantFrom(',', ' ', '\t', '::');
  const property = fc.asyncProperty(noise, fc.nat(6), delimiters, async (line, at, delimiter) => {
    const lines = [0, 1, 2, 3, 4, 5].map((i) => ['u', `/${i}`, i % 2 ? '"a b"' : 'c'].join(delimiter));
    const read = await log(
      joined([['user', 'url', 'note'].join(delimiter), ...lines.toSpliced(at, 0, line)]),
    );
    expect(read.inputs.log.contentIds.filter((id) => id.startsWith('/'))).toHaveLength(6);
  });
  await fc.assert(property, { seed: 17, numRuns: 60 });
});

test('any mixture of such lines loads or is refused, and never crashes', async () => {
  const lines = fc.array(fc.oneof(noise, fc.uint8Array(), fc.constantFrom(HEADER, ...rows(2))));
  const property = fc.asyncProperty(lines, async (lines) => {
    const error = await log(joined(lines)).then(
      () => undefined,
      (thrown) => thrown,
    );
    expect(error === undefined || error instanceof InputError, error?.stack).toBe(true);
  });
  await fc.assert(property, { seed: 17, numRuns: 60 });
});

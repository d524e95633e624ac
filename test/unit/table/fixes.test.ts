// Each refusal of a table names a fix. Here each fix is applied, and the file must then load.
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { log, refusal, sites } from '../inputs/scratch.js';

const SITES = 'id,x,y\na,10,20\nb,30,40\n';
const LOG = 'user,item\nu,a\nu,b\n';
const clock = (text, keys) => log(text, { replay: 'clock', ...keys });
const timed = (...times) => `user,item,time\n${times.map((time) => `u,a,${time}\n`).join('')}`;

/** The reader, the file, its keys, the fix in the message, and the keys or the file that follow it. */
test.each(
  [
    [sites, SITES.replaceAll(',', '~'), {}, 'Set cells.delimiter', { delimiter: '~' }],
    [log, 'a\nb\n', {}, '{ content: 1, user: false }', { columns: { content: 1, user: false } }],
    [sites, SITES.replace('id', '<id>'), {}, 'set cells.format to table', { format: 'table' }],
    [sites, SITES, { format: 'csv' }, 'use one of: table', { format: 'table' }],
    [sites, SITES, { header: 9 }, 'header to the line of the headings', { header: 1 }],
    [log, 'u,a\nu,b\n', { columns: { user: 1, content: 2 } }, 'header to true or false', { header: false }],
    [log, '1 7\n2 8\n', {}, 'columns.content to the column number', { columns: { user: 1, content: 2 } }],
    [log, 'user,thing\nu,a\nu,b\n', {}, 'columns.content to the heading', { columns: { content: 'thing' } }],
    [log, LOG, { columns: { content: 'url' } }, 'Set it to one of them', { columns: { content: 'item' } }],
    [
      log,
      'user,a,a\nu,1,2\nu,3,4\n',
      { columns: { content: 'a' } },
      'to a number: 2, 3',
      { columns: { content: 3 } },
    ],
    [
      log,
      'user,item,url\nu,a,b\nu,c,d\n',
      {},
      'columns.content to the heading',
      { columns: { content: 'url' } },
    ],
    [log, LOG.replace('user', 'who'), {}, 'columns.user to its heading', { columns: { user: 'who' } }],
    [log, LOG.replace('user', 'who'), {}, 'or to false', { columns: { user: false } }],
    [
      log,
      'user,item,size (blocks)\nu,a,1\nu,b,2\n',
      {},
      'columns.size to false',
      { columns: { size: false } },
    ],
    [log, timed('soon', 'later'), {}, 'set demand.columns', { columns: { time: false } }],
    [clock, LOG, {}, 'replay to per-user', { replay: 'per-user' }],
    [clock, timed(45300.5, 45301), {}, 'timeUnit to seconds or days', { timeUnit: 'days' }],
    [log, timed('01/02/2024', '01/03/2024'), {}, 'Set demand.dateOrder', { dateOrder: 'day-first' }],
    [
      log,
      timed('13/01/2024', '14/01/2024'),
      { dateOrder: 'month-first' },
      'correct demand.dateOrder',
      { dateOrder: 'day-first' },
    ],
    [
      log,
      'user,item,time,on\nu,a,10:00,2024-01-02\nu,b,11:00,2024-01-02\n',
      {},
      'Set demand.columns.date',
      { columns: { date: 'on' } },
    ],
    [
      log,
      'user,item,time,on\nu,a,10:00,2024-01-02\nu,b,11:00,2024-01-02\n',
      {},
      'set it to false',
      { columns: { date: false } },
    ],
    [sites, 'id;x;y\na;1,234;20\nb;30;40\n', {}, 'Set cells.decimal', { decimal: ',' }],
    [sites, SITES, { encoding: 'runes' }, 'such as utf-8', { encoding: 'utf-8' }],
    [
      log,
      Buffer.from('user,item\né,a\né,b\n', 'latin1'),
      { encoding: 'utf-8' },
      'set demand.encoding',
      { encoding: 'windows-1252' },
    ],
    [
      sites,
      SITES.replace('a', 'a'.repeat(600)),
      {},
      'another column in cells.columns',
      { columns: { id: 'x', x: 2 } },
    ],
    [sites, SITES.replace('a', '1.5E+11'), {}, 'apostrophe before it', SITES.replace('a', "'1.5E+11")],
    [
      sites,
      SITES.replace('\n', '\n,km,km\n'),
      {},
      '"x (km)", and delete the row',
      SITES.replace('x,y', 'x (km),y (km)'),
    ],
    [sites, SITES.replace('a', '"a"b'), {}, 'write a quote inside it as ""', SITES.replace('a', '"a""b"')],
    [log, 'user,item\nu,a,1\nu,b,2\n', {}, 'give each column a heading', 'user,item,n\nu,a,1\nu,b,2\n'],
    [log, 'user,item\nu,a,1\nu,b,2\n', {}, 'Quote them', 'user,item\nu,"a,1"\nu,"b,2"\n'],
    [sites, gzipSync(gzipSync(SITES)), {}, 'Unpack it', gzipSync(SITES)],
    [
      log,
      `${'log.csv'.padEnd(257, '\0')}${'ustar'.padEnd(255, '\0')}${LOG}`,
      {},
      'tar archive, not text. Unpack',
      LOG,
    ],
  ].map(([load, text, keys, advice, fix]) => [advice, load, text, keys, fix]),
)('%s', async (advice, load, text, keys, fix) => {
  expect(await refusal(load(text, keys))).toContain(advice);
  const isFile = typeof fix === 'string' || Buffer.isBuffer(fix);
  const fixed = await (isFile ? load(fix, keys) : load(text, { ...keys, ...fix }));
  expect(fixed.files[0]).toMatchObject({ rows: 2, skipped: [] });
});

// Columns of a request log that change its result if they are misread or passed over.
import { expect, test } from 'vitest';
import { requestsIn } from '../../support/log-requests.js';
import { log, refusal, save } from './scratch.js';

const read = (lines, keys) => requestsIn(save(`${lines.join('\n')}\n`), keys);

test.each([
  [
    ['192.0.2.1:40950', '192.0.2.1:55257', '192.0.2.2'],
    ['192.0.2.1', '192.0.2.1', '192.0.2.2'],
  ],
  [['[2001:db8::1]:40950', '[2001:db8::1]', '2001:db8::1'], Array(3).fill('2001:db8::1')],
  [
    ['2001:db8::1:40950', '2001:db8::1:4430'],
    ['2001:db8::1', '2001:db8::1'],
  ],
  [
    ['2001:db8::1:4430', '2001:db8::1:4431'],
    ['2001:db8::1:4430', '2001:db8::1:4431'],
  ],
  [
    ['lab:12', 'lab:13', '02:00:00:00:00:11'],
    ['lab:12', 'lab:13', '02:00:00:00:00:11'],
  ],
])('the clients %j are the users %j', async (clients, users) => {
  const logs = [
    [['user,url', ...clients.map((client) => `${client},/a`)]],
    [clients.map((client) => `1712000000 ${client} /a`), { columns: { time: 1, user: 2, content: 3 } }],
    [clients.map((client) => JSON.stringify({ remote_addr: client, uri: '/a' }))],
  ];
  for (const [lines, keys] of logs)
    expect((await read(lines, keys)).requests.map(({ user }) => user)).toEqual(users);
});

test.each([
  ['response_size', 2000],
  ['Bytes out', 2000],
  ['response_size_kb', 2e6],
])('%s holds the sizes', async (heading, bytes) => {
  const { inputs, settings } = await log(`user,url,${heading},request_size\nu,/a,2000,90\n`);
  expect([...inputs.log.contentBytes, settings.cells.cacheBytes]).toEqual([bytes, 100 * bytes]);
});

test.each(['blob_size', 'edgeBytes', 'octets', 'size_in_bytes', 'len'])(
  '%s stops the load until it is settled',
  async (heading) => {
    const lines = [`user,url,${heading}`, 'u,/a,2000'];
    expect(await refusal(read(lines))).toMatch(/may hold the contents' sizes. Set demand.columns.size to 3/);
    expect((await read(lines, { columns: { size: 3 } })).sizes).toEqual({ '/a': 2000 });
    expect((await read(lines, { columns: { size: false } })).report.rows).toBe(1);
  },
);

test.each([
  ['status', '200', '404', 1],
  ['HTTP Status Code', '200 OK', '503 Service Unavailable', 1],
  ['response', '200.0', '304.0', 1],
  ['status', '2.00E+02', '4.04E+02', 1],
  ['result', 'TCP_MISS/200', 'TCP_DENIED/403', 1],
  ['request_method', 'get', 'post', 1],
  ['status', 'HIT', 'MISS', 2],
  ['response', '137', '288', 2],
  ['method', 'card', 'cash', 2],
])("a table's %s of %s and %s leaves %i", async (heading, first, second, rows) => {
  expect((await read([`user,url,${heading}`, `u,/a,${first}`, `u,/b,${second}`])).report.rows).toBe(rows);
});

test('a status in words that marks failures stops the load until it is settled', async () => {
  const lines = ['user,url,status', 'u,/a,ok', 'u,/b,failed'];
  expect(await refusal(read(lines))).toMatch(/"failed".*demand.where.*demand.columns.status/);
  expect((await read(lines, { columns: { status: false } })).report.rows).toBe(2);
});

test("a table's host and query are part of its paths", async () => {
  const lines = ['user,host,path,query_string', 'u,a.example,/x,v=1', 'u,b.example,/x,'];
  expect(Object.keys((await read(lines)).sizes)).toEqual(['a.example/x?v=1', 'b.example/x']);
});

test('a column with no heading that may hold the users stops the load', async () => {
  const keys = { columns: { time: 1, content: 3 } };
  expect(await refusal(read(['1 ann /a', '2 bob /b'], keys))).toMatch(/"column 2".*demand.columns.user/);
});

test('times of day that pass midnight stop the load', async () => {
  const lines = ['user,url,time', 'u,/a,23:59:58', 'u,/b,00:00:03'];
  expect(await refusal(read(lines))).toMatch(/line 3: .*midnight.*demand.columns.date/);
  expect((await read(lines, { columns: { date: false } })).report.rows).toBe(2);
});

test("a table's request_time is no time if it is a duration", async () => {
  const { requests } = await read(['user,url,request_time', 'u,/a,0.25', 'u,/b,0.12']);
  expect(requests[0].timeMs).toBeLessThan(requests[1].timeMs);
});

import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { log, refusal, save } from './scratch.js';
import { requestsIn } from '../../support/log-requests.js';

const read = (text, keys) => requestsIn(save(text), keys);
const NOON = '05/Jun/2023:12:00:00 +0000';
const NOON_MS = Date.UTC(2023, 5, 5, 12);
const RELEASED = { columns: { user: 1, time: 4, content: 6, size: 8 } };
const BROWSER = 'Mozilla/5.0 (X11; Linux) AppleWebKit/537.36 (KHTML, like Gecko)';

function line({
  client = '10.0.0.1',
  time = NOON,
  request = 'GET /a HTTP/1.1',
  reply = '200 500',
  tail = '',
}) {
  return `${client} - - [${time}] "${request}" ${reply}${tail}\n`;
}
const lines = (...entries) => entries.map(line).join('');
const skips = ({ report }) => report.skipped.map(({ reason, rows, firstLine }) => [reason, rows, firstLine]);

describe.each([
  ['no mapping', {}],
  ['numbered columns', RELEASED],
  ['numbered columns and their layout', { ...RELEASED, delimiter: ' ', header: false }],
])('a Common or Combined log with %s', (_, keys) => {
  test('has the URL for the content, whatever the version', async () => {
    const { requests, sizes, report } = await read(
      lines(
        { request: 'GET /a HTTP/1.0' },
        { client: '2001:db8::1', request: 'GET /a HTTP/2.0' },
        { client: 'host.example', request: 'GET /a' },
        { request: 'HEAD /a HTTP/1.1' },
        { request: 'GET /b?v=2 HTTP/1.1', reply: '200 70' },
        { request: 'GET http://other.example/a HTTP/1.1', reply: '200 9' },
        { request: 'GET /two words.gif HTTP/1.0', reply: '200 8' },
      ),
      keys,
    );
    expect(sizes).toEqual({ '/a': 500, '/b?v=2': 70, 'http://other.example/a': 9, '/two words.gif': 8 });
    expect(requests.map(({ user }) => user).slice(0, 3)).toEqual(['10.0.0.1', '2001:db8::1', 'host.example']);
    expect(report).toMatchObject({ format: 'common-log', rows: 7, skipped: [], warnings: [] });
  });

  test('keeps its order when the clocks go back', async () => {
    const times = ['02:50:00 +0200', '02:10:00 +0100', '06:45:00 +0530'];
    const { requests } = await read(lines(...times.map((time) => ({ time: `29/Oct/2023:${time}` }))), keys);
    expect(requests.map(({ timeMs }) => new Date(timeMs).toISOString().slice(11, 16))).toEqual([
      '00:50',
      '01:10',
      '01:15',
    ]);
  });

  test.each([
    ['commas', ` "-" "${BROWSER}"`],
    ['escaped quotes', ' "-" "A \\"quoted\\" name"'],
    ['an end cut off', ' "-" "cur'],
    ['more fields', ' "-" "curl" "10.1.1.1, 10.2.2.2" rt=0.004'],
  ])('is read with %s after the size', async (_, tail) => {
    const { sizes, report } = await read(lines({ tail }, { tail: ' "-" "curl"' }, { tail }), keys);
    expect([sizes, report.rows, report.skipped]).toEqual([{ '/a': 500 }, 3, []]);
  });

  test('skips, counts and shows a bad line', async () => {
    const cut = line({}).slice(0, 52);
    const result = await read(
      `${cut}\n${lines({}, {}, {})}${cut}${line({})}${cut.slice(0, 20)}${line({})}`,
      keys,
    );
    expect(result.report.rows).toBe(3);
    expect(result.report.skipped).toMatchObject([
      { reason: 'not a whole line of a Common or Combined log', value: cut, rows: 3, firstLine: 1 },
    ]);
  });
});

test.each([
  ['/say\\"hi\\"', '/say"hi"'],
  ['/say\\x22hi\\x22', '/say"hi"'],
  ['/say"hi"', '/say"hi"'],
  ['/back\\\\slash\\x5C', '/back\\slash\\'],
  ['/caf\\xC3\\xA9', '/café'],
  ['/caf\\xe9\\x00', '/caf%E9%00'],
])('the logged URL %s is %s', async (logged, url) => {
  expect((await read(line({ request: `GET ${logged} HTTP/1.1` }))).sizes).toEqual({ [url]: 500 });
});

describe('only requests that delivered content count', () => {
  const text = lines(
    { reply: '206 100' },
    {},
    { reply: '304 -' },
    { reply: '301 162' },
    { reply: '404 9000' },
    { reply: '503 9000' },
    { request: 'HEAD /a HTTP/1.1', reply: '200 0' },
    { request: 'POST /form HTTP/1.1' },
    { request: 'GET /nothing HTTP/1.1', reply: '200 -' },
    { request: '\\x16\\x03\\x01', reply: '400 150' },
    { request: '-', reply: '408 -' },
    { request: 'GET /film HTTP/1.1', reply: '206 40' },
  );

  test('and the rest are counted by cause, with no warning', async () => {
    const result = await read(text);
    expect([result.sizes, result.report.rows, result.report.warnings]).toEqual([
      { '/a': 500, '/film': 40 },
      3,
      [],
    ]);
    expect(skips(result)).toEqual([
      ['not modified, status 304', 1, 3],
      ['no content, status 3xx', 1, 4],
      ['no content, status 4xx', 3, 5],
      ['no content, status 5xx', 1, 6],
      ['not a GET', 2, 7],
      ['an empty reply', 1, 9],
    ]);
    expect(result.report.notes.join()).toMatch(/2 requests got a part only/);
  });

  test.each([
    ['status', { reply: '404 10' }],
    ['method', { request: 'POST /a HTTP/1.1' }],
    ['size', { reply: '200 -' }],
  ])('unless columns.%s is false, as the refusal says', async (role, entry) => {
    expect(await refusal(log(line(entry)))).toContain(`demand.columns.${role} to false`);
    expect((await read(line(entry), { columns: { [role]: false } })).report.rows).toBe(1);
  });

  test.each([
    ['a 304 with bytes', { request: 'GET /b HTTP/1.1', reply: '304 180' }, 0],
    ['a larger GET', {}, 1],
  ])('so a HEAD does not where %s shows that sizes include headers', async (_, evidence, gets) => {
    const head = { request: 'HEAD /a HTTP/1.1', reply: '200 250' };
    expect((await read(lines(head, evidence, { request: 'GET /c HTTP/1.1' }))).report.rows).toBe(1 + gets);
  });

  test('and failed requests do not make a log with a few bad lines a bad log', async () => {
    const failed = line({ reply: '404 1' }).repeat(4);
    expect((await read(`${line({})}${failed}junk\njunk\n`)).report.rows).toBe(1);
  });

  test('in a table too, unless its columns say otherwise', async () => {
    const table = 'user,url,method,status\nu,/a,GET,200\nu,/b,GET,404\nu,/c,HEAD,200\n';
    expect((await read(table)).report.rows).toBe(1);
    expect((await read(table, { columns: { method: false, status: false } })).report.rows).toBe(3);
  });
});

test('a log of mostly bad lines is refused with the cause', async () => {
  expect(await refusal(log(`${line({})}[error] no such file\n[error] again\n`))).toMatch(
    /line 2: not a whole line of a Common or Combined log.*no such file.*Remove the lines/,
  );
});

test("a virtual host is part of a content's name only in a log of several", async () => {
  const hosted = (...hosts) => hosts.map((host) => `${host} ${line({})}`).join('');
  const one = await read(hosted('a.example:80', 'a.example:443'));
  expect([one.sizes, one.requests[0].user]).toEqual([{ '/a': 500 }, '10.0.0.1']);
  const two = hosted('a.example:80', 'b.example:80');
  expect((await read(two)).sizes).toEqual({ 'a.example/a': 500, 'b.example/a': 500 });
  expect((await read(two, { columns: { host: false } })).sizes).toEqual({ '/a': 500 });
});

test('the user may be the login or a trailing field, and the query may be dropped', async () => {
  const text = `10.0.0.1 - ann [${NOON}] "GET /a?token=1 HTTP/1.1" 200 5 "-" "curl" "10.9.9.9, 10.0.0.7"\n`;
  expect((await read(text, { columns: { user: 3 } })).requests[0].user).toBe('ann');
  expect((await read(text, { columns: { user: 11, query: false } })).requests).toEqual([
    { user: '10.9.9.9', content: '/a', timeMs: NOON_MS },
  ]);
});

test("a player's CMCD is no part of a content, in a log or a table", async () => {
  const urls = ['/a?CMCD=bl%3D0', '/a?CMCD=bl%3D900', '/a?n=1&CMCD=su', `/a?CMCD=${'x'.repeat(2000)}&n=1`];
  const lines = urls.map((url) => `10.0.0.1 - - [${NOON}] "GET ${url} HTTP/1.1" 200 5\n`);
  expect((await read(lines.join(''))).sizes).toEqual({ '/a': 5, '/a?n=1': 5 });
  const table = `user,content,bytes\n${urls.map((url) => `u,${url},5\n`).join('')}`;
  expect((await read(table)).sizes).toEqual({ '/a': 5, '/a?n=1': 5 });
});

test('a log may be gzipped, and its format may be named', async () => {
  const buried = `${'starting up\n'.repeat(150)}${line({}).repeat(200)}`;
  expect((await read(gzipSync(buried), { format: 'common-log' })).report.rows).toBe(200);
  expect(await refusal(log(line({}), { format: 'apache' }))).toMatch(
    /demand\.format.*table, w3c, json-lines, squid/,
  );
});

test('a table that quotes log lines stays a table', async () => {
  const quotedLine = `"${line({}).trim().replaceAll('"', '""')}"`;
  const { report } = await read(`user,item,raw\n${`u,a,${quotedLine}\n`.repeat(3)}`);
  expect([report.format, report.rows]).toEqual([undefined, 3]);
});

describe('a W3C log', () => {
  const cloudFront =
    '#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs-uri-stem sc-status cs-uri-query\n' +
    '2023-06-05\t12:00:00\tXYZ1\t900\t10.0.0.1\tGET\t/a\t200\t-\n' +
    '2023-06-05\t12:00:01\tXYZ1\t800\t10.0.0.2\tGET\t/a\t200\tv=2\n' +
    '2023-06-05\t12:00:02\tXYZ1\t300\t10.0.0.2\tHEAD\t/b\t200\t-\n';

  test.each([{}, { header: false, columns: { date: 1, time: 2, size: 4, user: 5, content: 7 } }])(
    'is read by its #Fields line, given %j',
    async (keys) => {
      const { requests, sizes } = await read(cloudFront, keys);
      expect(requests).toEqual([
        { user: '10.0.0.1', content: '/a', timeMs: NOON_MS },
        { user: '10.0.0.2', content: '/a?v=2', timeMs: NOON_MS + 1000 },
      ]);
      expect(sizes).toEqual({ '/a': 900, '/a?v=2': 800 });
    },
  );

  test('may change its fields, and have a line cut short', async () => {
    const result = await read(
      '#Software: Microsoft Internet Information Services 10.0\r\n' +
        '#Fields: date time s-ip cs-method cs-uri-stem c-ip sc-status\r\n' +
        '2023-06-05 12:00:00 10.9.9.9 GET /a 10.0.0.1 200\r\n' +
        '2023-06-05 12:00:01 10.9.9.9 GET /a\r\n' +
        '#Fields: c-ip date time sc-bytes cs(User-Agent) cs-uri-stem\r\n' +
        '10.0.0.2 2023-06-05 12:00:02 700 "two words" /a\r\n',
    );
    expect(result.requests.map(({ user, timeMs }) => [user, timeMs - NOON_MS])).toEqual([
      ['10.0.0.1', 0],
      ['10.0.0.2', 2000],
    ]);
    expect(result.sizes).toEqual({ '/a': 700 });
    expect(skips(result)).toEqual([['not as many fields as its #Fields line names', 1, 4]]);
  });
});

test.each([{}, { columns: { time: 1, user: 3, size: 5, content: 7 } }])(
  'a Squid log is read, given %j',
  async (keys) => {
    const { requests, sizes } = await read(
      '1685966400.250     12 10.0.0.1 TCP_MISS/200 4100 GET http://a.example/x,y - HIER_DIRECT/10.9.9.9 image/png\n' +
        '1685966401.000 120000 10.0.0.2 TCP_TUNNEL/200 9000 CONNECT a.example:443 - HIER_DIRECT/10.9.9.9 -\n' +
        '1685966402.000      0 10.0.0.2 TCP_DENIED/403 3900 GET http://b.example/ - HIER_NONE/- text/html\n',
      keys,
    );
    expect(requests).toEqual([{ user: '10.0.0.1', content: 'http://a.example/x,y', timeMs: NOON_MS + 250 }]);
    expect(sizes).toEqual({ 'http://a.example/x,y': 4100 });
  },
);

describe('JSON lines', () => {
  const json = (...entries) => entries.map((entry) => `${JSON.stringify(entry)}\n`).join('');
  const nginx = {
    time_local: NOON,
    remote_addr: '10.0.0.1',
    remote_user: '',
    body_bytes_sent: '500',
    request_time: '0.004',
  };
  const caddy = (status) => ({
    ...{ level: 'info', ts: NOON_MS / 1000, msg: 'handled request', user_id: '', size: 500, status },
    request: {
      remote_ip: '10.0.0.1',
      method: 'GET',
      host: 'a.example',
      uri: '/a?v=2',
      headers: { Accept: ['*/*'] },
    },
  });

  test.each([
    [
      'nginx with the request line',
      (status) => ({ ...nginx, request: 'GET /a?v=2 HTTP/1.1', status: `${status}` }),
    ],
    [
      'nginx with both URIs',
      (status) => ({ ...nginx, uri: '/b', request_uri: '/a?v=2', args: 'v=2', status }),
    ],
    ['nginx with the query apart', (status) => ({ ...nginx, uri: '/a', args: 'v=2', status })],
    [
      'nginx with the status as response',
      (response) => ({ ...nginx, request: 'GET /a?v=2 HTTP/1.1', response }),
    ],
    ['Caddy', caddy],
    [
      'Cloudflare',
      (status) => ({
        ...{ ClientIP: '10.0.0.1', ClientRequestMethod: 'GET', ClientRequestURI: '/a?v=2' },
        ...{ EdgeStartTimestamp: NOON_MS * 1e6, EdgeResponseBytes: 500, EdgeResponseStatus: status },
      }),
    ],
  ])('of %s need no mapping', async (_, entry) => {
    const { requests, sizes } = await read(json(entry(200), entry(404)));
    expect([requests, sizes]).toEqual([
      [{ user: '10.0.0.1', content: '/a?v=2', timeMs: NOON_MS }],
      { '/a?v=2': 500 },
    ]);
  });

  test("take a part's whole size from Content-Range, and pass over the server's messages", async () => {
    const message = { level: 'info', ts: 1, msg: 'serving' };
    const part = { ...caddy(206), resp_headers: { 'Content-Range': ['bytes 0-499/8000'] } };
    const { sizes, report } = await read(json(message, message, part));
    expect([sizes, report.warnings]).toEqual([{ '/a?v=2': 8000 }, []]);
  });

  test("never take a request's duration for its time", async () => {
    const { report } = await read(json({ remote_addr: '10.0.0.1', uri: '/a', request_time: 0.5 }));
    expect(report.columns.time).toBeUndefined();
  });

  test('may be plain, with long numbers as ids and a line cut short', async () => {
    const result = await read(
      '{"user":9007199254740993,"content":7,"status":"seen"}\n{"user":"x","cont\n{"content":"b","user":9007199254740992}\n',
    );
    expect(result.requests.map(({ user, content }) => [user, content])).toEqual([
      ['9007199254740993', '7'],
      ['9007199254740992', 'b'],
    ]);
    expect(skips(result)).toEqual([['not a whole JSON object', 1, 2]]);
  });

  test('stop at an unknown key that may hold the users', async () => {
    const text = json({ account: 'ann', content: 'film' });
    expect(await refusal(log(text))).toMatch(/may be "account".*demand\.columns\.user/);
    expect((await read(text, { columns: { user: 'account' } })).requests[0].user).toBe('ann');
  });

  test('are mapped by dotted keys', async () => {
    const text = json({ who: { name: 'ann' }, what: { name: 'film' } });
    const { requests } = await read(text, { columns: { user: 'who.name', content: 'what.name' } });
    expect(requests).toMatchObject([{ user: 'ann', content: 'film' }]);
  });
});

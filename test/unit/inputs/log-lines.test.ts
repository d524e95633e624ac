// Line patterns, the formats made of them, and what containers put round a line.
import { describe, expect, test } from 'vitest';
import { requestsIn } from '../../support/log-requests.js';
import { log, refusal, save } from './scratch.js';

const NOON_MS = Date.UTC(2023, 5, 5, 12);
const REQUESTS = Array.from({ length: 12 }, (_, i) => ({
  user: ['192.0.2.1', '192.0.2.2', '2001:db8::7'][i % 3],
  content: `/v/${i % 4}.ts`,
  timeMs: NOON_MS + i * 1000,
  bytes: 1000 + (i % 4),
  port: 4000 + i * 5000,
  status: i < 10 ? 200 : 404,
}));
const DELIVERED = REQUESTS.slice(0, 10).map(({ user, content, timeMs }) => ({ user, content, timeMs }));
const SIZES = { '/v/0.ts': 1000, '/v/1.ts': 1001, '/v/2.ts': 1002, '/v/3.ts': 1003 };

const iso = (r) => new Date(r.timeMs).toISOString();
const clock = (r) => `05/Jun/2023:${iso(r).slice(11, 19)}`;
const get = (r, origin = '') => `"GET ${origin}${r.content} HTTP/1.1"`;
const common = (r) => `${r.user} - - [${clock(r)} +0000] ${get(r)} ${r.status} ${r.bytes} "-" "a b"`;
const haproxy = (r, request = get(r)) =>
  `${r.user}:${r.port} [${clock(r)}.000] web~ pool/a 0/0/1/8/9 ${r.status} ${r.bytes} - - ---- 3/3/0/0/0 0/0 {a b|c} ${request}`;
const elb = (r, origin = 'http://a.example:80') =>
  `${iso(r).replace('Z', '000Z')} lb ${r.user}:${r.port} 10.0.0.1:80 0.1 0.1 0.1 ${r.status} 200 0 ${r.bytes} ${get(r, origin)} "a b" - -`;
const s3 = (r, operation = 'REST.GET.OBJECT') =>
  `79a5 films [${clock(r)} +0000] ${r.user} - 3E57 ${operation} ${r.content.slice(1)} "GET /films${r.content}?Signature=${r.port} HTTP/1.1" ${r.status} - ${r.bytes} ${r.bytes} 7 6 "-" "a b" -`;
const json = (r) =>
  JSON.stringify({ time: iso(r), remote_addr: r.user, uri: r.content, status: r.status, size: r.bytes });

const read = (lines, keys) => requestsIn(save(`${lines.join('\n')}\n`), keys);
async function expectAll(lines, keys) {
  const { requests, sizes, report } = await read(lines, keys);
  expect([requests, sizes]).toEqual([DELIVERED, SIZES]);
  expect([report.warnings, report.skipped.filter(({ wanted }) => !wanted)]).toEqual([[], []]);
  return report;
}

const FORMATS = [
  ['common-log', common],
  ['haproxy', haproxy],
  ['haproxy', (r) => `Jun  5 12:00:00 edge haproxy[8]: ${haproxy(r)}`],
  ['aws-elb', elb],
  ['aws-elb', (r) => `${r.port % 3 ? 'h2' : 'https'} ${elb(r, 'https://a.example:443')}`],
  ['aws-s3', s3],
  ['squid', (r) => `${r.timeMs / 1000}.000   5 ${r.user} TCP_HIT/${r.status} ${r.bytes} GET ${r.content} -`],
  ['json-lines', json],
  ['json-lines', (r) => `Jun  5 12:00:00 edge nginx: ${json(r)}`],
  [
    'w3c',
    (r) => `${iso(r).slice(0, 19).replace('T', ' ')} ${r.user} ${r.content} ${r.status} ${r.bytes}`,
    ['#Fields: date time c-ip cs-uri-stem sc-status sc-bytes'],
  ],
  [
    'pattern',
    (r) => `${iso(r)} ${r.user}|${r.content}|${r.status}|${r.bytes}`,
    [],
    { pattern: '$time $user|$content|$status|$size' },
  ],
];
const STAMP = '2024-10-03T19:00:00.513760001Z';
const WRAPPERS = {
  nothing: (text) => text,
  'docker logs -t': (text) => `${STAMP} ${text}`,
  Compose: (text, i) => `web-${1 + (i % 2)}  | ${text}`,
  'Compose with colours and times': (text) => `\x1b[36mweb_1  |\x1b[0m ${STAMP} ${text}`,
  'the json-file driver': (text) => JSON.stringify({ log: `${text}\n`, stream: 'stdout', time: STAMP }),
  'CRI, in parts': (text) => `${STAMP} stdout P ${text.slice(0, 20)}\n${STAMP} stdout F ${text.slice(20)}`,
  kubectl: (text) => `[pod/web-5d/nginx] ${STAMP} ${text}`,
};
const MESSAGES = [
  '/docker-entrypoint.sh: Configuration complete; ready for start up',
  ...Array(120).fill('2023/06/05 11:59:59 [notice] 1#1: start worker process 30'),
  '2023/06/05 12:00:00 [error] 9#9: *1 open() "/x" failed, client: 192.0.2.1, request: "GET /x HTTP/1.1"',
];

describe.each(Object.entries(WRAPPERS))('wrapped by %s, after start-up lines', (_, wrap) => {
  test.each(FORMATS)('a %s log is read (%#)', async (format, write, head = [], keys = {}) => {
    const lines = [...MESSAGES, ...head, ...REQUESTS.map((r) => write(r))];
    expect((await expectAll(lines.map(wrap), keys)).format).toBe(format);
  });
});

test("another service's lines are passed over, and a damaged request is still shown", async () => {
  const other = Array(50).fill('db-1   | {"t":1,"msg":"connection accepted"}');
  const lines = ['Attaching to db-1, web-1', ...other, ...REQUESTS.map((r) => `web-1  | ${common(r)}`)];
  await expectAll(lines);
  const { report } = await read([...lines, `web-1  | ${common(REQUESTS[0]).slice(0, 55)}`]);
  expect(report.skipped.filter(({ wanted }) => !wanted)).toMatchObject([{ rows: 1, firstLine: 64 }]);
});

describe('what stands before a Common line', () => {
  test.each([
    ['a time', iso],
    ['a date and a time', (r) => iso(r).replace('T', ' ')],
    ['a Unix time', (r) => `${r.timeMs / 1000}.123`],
    ['a request id', (r) => `f${r.port}ab-1c2d-4e5f`],
    ['a request id of letters', (r) => `req-${String.fromCharCode(97 + (r.port - 4000) / 5000)}`],
    ["a balancer's address", (r) => `10.0.0.${r.port % 7}`],
    ["a syslog's host", (r) => `Jun  5 12:00:00 edge${r.port % 3}.example.org nginx:`],
  ])('is no host if it is %s', async (_, before) => {
    await expectAll(REQUESTS.map((r) => `${before(r)} ${common(r)}`));
  });

  const host = (r) => `${r.port < 20_000 ? 'a' : 'b'}.example`;
  test.each([
    ['after a time', (r) => `${iso(r)} ${host(r)} ${common(r)}`],
    ['in place of the identity', (r) => common(r).replace(' - ', ` ${host(r)} `)],
  ])('is the host if it names one, %s', async (_, write) => {
    expect(Object.keys((await read(REQUESTS.map(write))).sizes)).toHaveLength(8);
  });

  test('stops the load if it may be either', async () => {
    const lines = REQUESTS.map((r) => `${r.port < 20_000 ? 'shop' : 'blog'} ${common(r)}`);
    expect(await refusal(read(lines))).toMatch(/"shop", may be the virtual host.*demand.columns.host to 1/);
    await expectAll(lines, { columns: { host: false } });
    expect((await read(lines, { columns: { host: 1 } })).sizes).toHaveProperty(['blog/v/0.ts']);
  });
});

test('Common lines may differ in their host, login and chain of addresses', async () => {
  const changes = [
    (text) => `a.example ${text}`,
    (text) => text.replace('- -', '- Ann Lee'),
    (text) => text.replace(' - -', ', 10.0.0.1, 10.0.0.2 - -'),
    (text) => text,
  ];
  await expectAll(REQUESTS.map((r, i) => changes[i % 4](common(r))));
});

test('a reverse proxy has one content for a URL however it was asked for, and one for each host', async () => {
  await expectAll(REQUESTS.map((r, i) => haproxy(r, get(r, i < 5 ? '' : 'https://a.example'))));
  const origins = ['http://a.example:80', 'https://a.example:443', 'https://b.example:443'];
  const { sizes } = await read(origins.map((origin) => elb(REQUESTS[0], origin)));
  expect(Object.keys(sizes)).toEqual(['a.example/v/0.ts', 'b.example/v/0.ts']);
});

test("an S3 log counts the reads of objects, each with the object's whole size", async () => {
  const [r] = REQUESTS;
  const { sizes, report } = await read([
    s3({ ...r, status: 206 }).replace('1000 1000', '1000 9000'),
    s3({ ...r, content: '/-' }, 'REST.GET.BUCKET'),
    s3(r, 'REST.COPY.OBJECT_GET').replace(/"GET[^"]*"/, '-'),
  ]);
  expect([sizes, report.skipped]).toMatchObject([{ '/v/0.ts': 9000 }, [{ reason: 'not a GET', rows: 2 }]]);
});

test("each of Squid's stripped queries is a content of its own, unless queries are dropped", async () => {
  const lines = ['play?', 'play?', 'page', 'page'].map(
    (path) => `1700000000.000 9 192.0.2.1 TCP_MISS/200 500 GET http://a.example/${path} - NONE/- -`,
  );
  const { sizes, report } = await read(lines);
  expect(Object.keys(sizes)).toHaveLength(3);
  expect(report.notes.join()).toMatch(/not logged for 2 requests.*demand.columns.query/);
  expect(Object.keys((await read(lines, { columns: { query: false } })).sizes)).toHaveLength(2);
  const table = await read(['user,url', 'u,http://a.example/play?', 'u,http://a.example/play?']);
  expect(Object.keys(table.sizes)).toHaveLength(2);
});

describe("a user's pattern", () => {
  test("may be nginx's own log_format", async () => {
    const pattern =
      '[$time_local] $request_time ${remote_addr} "$http_user_agent" "$request" $status $body_bytes_sent';
    const lines = REQUESTS.map(
      (r) => `[${clock(r)} +0000] 0.004 ${r.user} "a \\" b" ${get(r)} ${r.status} ${r.bytes}`,
    );
    await expectAll(lines, { pattern });
  });

  test('may part its fields with bars, as Compose parts its prefix', async () => {
    const { requests } = await read(['ann | /a | x'], { pattern: '$user | $content' });
    expect(requests).toMatchObject([{ user: 'ann', content: '/a' }]);
  });

  test('is a key of the scenario, and a changed one reads the file again', async () => {
    const users = async (pattern) => (await log('a b\n', { pattern })).inputs.log.userIds;
    expect([await users('$user $content'), await users('$content $user')]).toEqual([['a'], ['b']]);
  });

  test.each([
    ['user content', /names no field/],
    ['$user$content', /nothing parts \$user from \$content/],
    ['$user $user', /\$user comes twice/],
    [`$user ${'a'.repeat(70)} $content`, /limit of 64 characters/],
    ['$user $status $content', /line 1: not a whole line of demand.pattern.*stops fitting at \$status/],
    ['$who $content', /may be "who".*demand.columns.user/],
  ])('%s is refused with the cause', async (pattern, message) => {
    expect(await refusal(log('ann /a\n', { pattern }))).toMatch(message);
  });

  // Matching that went back to try a field again would not finish within the test's time.
  test.each([' ', 'a', '"', ' a ', '\\"'])(
    'cannot hang the load with many fields parted by %j',
    async (part) => {
      const pattern = `$user,$content,${`\${_}${part}`.repeat(200)}\${_}!`;
      const text = `u,c,${part.repeat(300_000)}x\n`.repeat(3);
      expect(await refusal(log(text, { pattern }))).toMatch(/not a whole line of demand.pattern/);
    },
  );
});

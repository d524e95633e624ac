// Generated, damaged and oversize web logs.
import { execFile } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InputError } from '../../../lib/errors.js';
import { LIMITS } from '../../../lib/limits.js';
import { requestsIn } from '../../support/log-requests.js';
import { save } from './scratch.js';

const SEED = 17;
const two = (value) => String(value).padStart(2, '0');

function commonTime(timeMs, zoneMinutes) {
  const [, day, month, year, clock] = new Date(timeMs + zoneMinutes * 60_000).toUTCString().split(' ');
  const zone = two(Math.floor(Math.abs(zoneMinutes) / 60)) + two(Math.abs(zoneMinutes) % 60);
  return `${day}/${month}/${year}:${clock} ${zoneMinutes < 0 ? '-' : '+'}${zone}`;
}

const escaped = (text) => text.replace(/["\\]/g, '\\$&');
const FIELDS = '#Fields: date time c-ip cs-method cs-uri-stem sc-status sc-bytes\n';

/** For each format, what comes before its lines, and how it writes one. */
const WRITERS = {
  'common-log': [
    '',
    (r) =>
      `${r.user} - - [${commonTime(r.timeMs, r.zoneMinutes)}] "${r.method} ${escaped(r.content)} HTTP/1.1" ${r.status} ${r.bytes} "-" "${escaped(r.agent)}"`,
  ],
  w3c: [
    FIELDS,
    (r) =>
      [
        ...new Date(r.timeMs).toISOString().slice(0, 19).split('T'),
        r.user,
        r.method,
        r.content,
        r.status,
        r.bytes,
      ].join('\t'),
  ],
  squid: [
    '',
    (r) =>
      `${r.timeMs / 1000}.000  5 ${r.user} TCP_HIT/${r.status} ${r.bytes} ${r.method} ${r.content} - NONE/- -`,
  ],
  haproxy: [
    '',
    (r) =>
      `${r.user}:4430 [${commonTime(r.timeMs, 0).slice(0, -6)}.000] web pool/a 0/0/0/1/1 ${r.status} ${r.bytes} - - ---- 1/1/0/0/0 0/0 "${r.method} ${escaped(r.content)} HTTP/1.1"`,
  ],
  'aws-elb': [
    '',
    (r) =>
      `h2 ${new Date(r.timeMs).toISOString()} app/a/1 ${r.user}:4430 - 0 0 0 ${r.status} - 90 ${r.bytes} "${r.method} https://a.example:443${escaped(r.content)} HTTP/2.0" "${escaped(r.agent)}"`,
  ],
  'json-lines': [
    '',
    (r) =>
      JSON.stringify({
        ts: r.timeMs / 1000,
        request: { remote_ip: r.user, method: r.method, uri: r.content, agent: r.agent },
        status: r.status,
        size: r.bytes,
      }),
  ],
};

const request = fc.record({
  user: fc.oneof(fc.ipV4(), fc.ipV6()),
  content: fc.stringMatching(/^\/[!-~]{0,20}$/),
  timeMs: fc.integer({ min: 1e9, max: 2e9 }).map((seconds) => seconds * 1000),
  zoneMinutes: fc.integer({ min: -48, max: 56 }).map((quarters) => quarters * 15),
  method: fc.constantFrom('GET', 'GET', 'POST'),
  status: fc.constantFrom(200, 200, 206, 304, 404),
  bytes: fc.integer({ min: 1, max: 1e9 }),
  agent: fc.string(),
});
const requests = fc
  .tuple(request, fc.array(request, { maxLength: 12 }))
  .map(([first, rest]) => [{ ...first, method: 'GET', status: 200 }, ...rest]);

const PIECES = [
  '"',
  '\\',
  '[',
  '] "',
  ' ',
  '\t',
  '\n',
  '{',
  '}',
  ',',
  '-',
  '#Fields:',
  '\\x',
  '9e999',
  'é',
  '\0',
];
const edit = fc.tuple(fc.nat(), fc.nat(30), fc.oneof(fc.constantFrom(...PIECES), fc.string()));

describe.each(Object.entries(WRITERS))('%s', (format, [head, write]) => {
  const textOf = (entries) => head + entries.map((entry) => `${write(entry)}\n`).join('');

  test('gives back the requests that were written', () =>
    fc.assert(
      fc.asyncProperty(requests, async (written) => {
        const read = await requestsIn(save(textOf(written), 'written.log'));
        const delivered = written.filter(({ method, status }) => method === 'GET' && status < 300);
        const sizes = {};
        for (const { content, bytes } of delivered) sizes[content] = Math.max(sizes[content] ?? 0, bytes);
        expect(read.report.format).toBe(format);
        expect(read.requests).toEqual(
          delivered.map(({ user, content, timeMs }) => ({ user, content, timeMs })),
        );
        expect(read.sizes).toEqual(sizes);
      }),
      { seed: SEED, numRuns: 50 },
    ));

  test('is read or refused, however it is damaged', () =>
    fc.assert(
      fc.asyncProperty(requests, fc.array(edit, { minLength: 1, maxLength: 8 }), async (written, edits) => {
        let text = textOf(written);
        for (const [place, cut, piece] of edits) {
          const at = place % (text.length + 1);
          text = text.slice(0, at) + piece + text.slice(at + cut);
        }
        const outcome = await requestsIn(save(text, 'damaged.log'), { format }).catch((error) => error);
        if (outcome instanceof Error) expect(outcome).toBeInstanceOf(InputError);
        else expect(outcome.requests.every(({ timeMs }) => Number.isFinite(timeMs))).toBe(true);
      }),
      { seed: SEED, numRuns: 100, endOnFailure: true },
    ));

  // A pattern that backtracks would not finish within the test's time.
  test('passes over long lines of what its patterns repeat', async () => {
    const good = write(fc.sample(requests, { seed: SEED, numRuns: 1 })[0][0]);
    const long = ['"', '\\', ' ', '] "', ' [', '1', '\\"', '" 200 '].flatMap((piece) =>
      [0, 12, good.indexOf('GET') + 5].map((at) => good.slice(0, at) + piece.repeat(200_000 / piece.length)),
    );
    const text = `${head}${`${good}\n`.repeat(30)}${long.join('\n')}\n`;
    expect((await requestsIn(save(text))).report.rows).toBeGreaterThanOrEqual(30);
  });
});

/** Loads each file in one process whose heap is too small to hold any of them as objects. */
function outcomesUnderCap(files) {
  const script = `
    import { loadScenario } from './dist/lib/scenario/load.js';
    for (const file of process.argv.slice(1))
      console.log(await loadScenario({ demand: { file } }).then(() => 'it loaded', (error) => error.message));`;
  const flags = ['--max-old-space-size=64', '--input-type=module', '-e', script];
  return new Promise((resolve, reject) =>
    execFile(process.execPath, [...flags, ...files], (error, stdout) =>
      error ? reject(error) : resolve(stdout.trim().split('\n')),
    ),
  );
}

test('oversize and deeply nested logs are refused under a memory cap', async () => {
  const megabyte = gzipSync('x'.repeat(2 ** 20));
  const endless = (start) => Buffer.concat([gzipSync(start), ...Array(80).fill(megabyte)]);
  const names = Array.from({ length: 50 * LIMITS.logFields }, (_, i) => `k${i}`);
  const cases = [
    ...Object.values(WRITERS).map(([head, write]) => [
      endless(head + write(fc.sample(request, { seed: SEED, numRuns: 1 })[0]).slice(0, -1)),
      /limit of 1,048,576/,
    ]),
    [`${'{"a":'.repeat(150_000)}1${'}'.repeat(150_000)}\n`, /line 1: nested deeper than the limit of 32/],
    [`{"a":${'['.repeat(900_000)}\n`, /line 1: nested deeper than the limit of 32/],
    [`{${names.map((name) => `"${name}":1`).join()}}\n`, /line 1: more than the limit of 1,000 fields/],
    [`#Fields: c-ip ${names.join(' ')}\n`, /line 1: more than the limit of 1,000 fields/],
  ];
  const messages = await outcomesUnderCap(cases.map(([content]) => save(content)));
  expect(messages).toEqual(cases.map(([, message]) => expect.stringMatching(message)));
}, 30_000);

test('a log larger than the heap loads, though new contents turn up all through it', async () => {
  const agent = 'x'.repeat(30_000);
  const line = (i) =>
    `10.0.0.1 - - [${commonTime(1e12, 0)}] "GET /videos/${i}/main.mp4 HTTP/1.1" 200 5 "-" "${agent}"\n`;
  const text = Array.from({ length: 3_000 }, (_, i) => line(i)).join('');
  expect(await outcomesUnderCap([save(text)])).toEqual(['it loaded']);
}, 60_000);

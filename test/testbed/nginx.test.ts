// Each request goes to a real nginx twice, directly and through a testbed. The answers must mean the same.
import { once } from 'node:events';
import { utimesSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { nginxServer } from '../support/nginx.js';
import { Sandbox } from '../support/sandbox.js';
import { put, sha256, startLab } from './lab.js';

const TEXT = 'The same words, over and over. '.repeat(200);
const LONG_AGO = new Date('2020-01-01T00:00:00Z');
const PAGE = 'http://page.test';
const basic = (user) => `Basic ${btoa(`${user}:word`)}`;

const FILES = {
  'logo.svg': '<svg xmlns="http://www.w3.org/2000/svg"/>',
  'notes.txt': TEXT,
  'no-extension': 'plain',
  'two words é.txt': 'spaced',
  '100%.txt': 'percent',
  'empty.txt': '',
  'index.html': 'the root',
  'docs/index.html': 'a folder',
  'moved/index.html': 'a folder asked for without its slash',
  'vod/42/index.m3u8': '#EXTM3U\n',
  'zipped/packed.txt.gz': gzipSync(TEXT),
  'zipped/packed.txt': TEXT,
  'live/squeezed.txt': TEXT,
  'unvaried/squeezed.txt': TEXT,
  'page.html': TEXT,
  'download.bin': 3000,
  // nginx gives both the same ETag and Last-Modified.
  'inbox/al.txt': 'to al',
  'inbox/bo.txt': 'to bo',
  ...Object.fromEntries(
    'part tail past stale-range same-range etag date match head'
      .split(' ')
      .map((name) => [`${name}.bin`, 20_000]),
  ),
};

const answers = (path, body, ...headers) =>
  `location = ${path} { ${headers.map((header) => `add_header ${header} always;`).join(' ')} return 200 "${body}"; }`;
const FRESH = 'Cache-Control max-age=600';

const site = (root) => `
  root "${root}";
  types { image/svg+xml svg; text/plain txt; text/html html; application/vnd.apple.mpegurl m3u8; }
  default_type application/x-unknown;
  charset utf-8;
  add_header ${FRESH};
  location /zipped/ { gzip_static on; gzip_vary on; gzip_proxied any; }
  location /live/ { gzip on; gzip_types text/plain; gzip_vary on; gzip_proxied any; }
  location /unvaried/ { gzip on; gzip_types text/plain; gzip_proxied any; }
  location = /download.bin {
    add_header ${FRESH};
    add_header Content-Disposition 'attachment; filename="saved.bin"';
    add_header Content-Language fr;
    add_header X-Build 7;
  }
  location = /latest.m3u8 { return 302 /vod/42/index.m3u8; }
  location = /old { return 301 /query?from=old; }
  location = /away { return 307 http://elsewhere.test/page; }
  location = /gone { return 410 "it has gone"; }
  location = /forbidden { return 403 "not for you"; }
  location = /broken { return 500 "it broke"; }
  location = /busy { add_header Retry-After 7 always; return 503 "later"; }
  location = /nothing { return 204; }
  location = /members {
    add_header WWW-Authenticate 'Basic realm="members"' always;
    if ($http_authorization = "") { return 401 "who are you?"; }
    add_header ${FRESH};
    return 200 "for $http_authorization";
  }
  ${answers('/query', '$args', FRESH)}
  ${answers('/language', '$http_accept_language', FRESH, 'Vary Accept-Language')}
  ${answers('/open', 'for any page', FRESH, 'Access-Control-Allow-Origin *')}
  ${answers('/mirror', 'for one page', FRESH, 'Access-Control-Allow-Origin $http_origin', 'Vary Origin')}
  ${answers('/mine', 'for $http_cookie', 'Cache-Control "private, max-age=600"')}
  ${answers('/no-store', '$request_id', 'Cache-Control no-store')}
  ${answers('/private', '$request_id', 'Cache-Control "private, max-age=600"')}
  ${answers('/no-cache', '$request_id', 'Cache-Control no-cache')}
  ${answers('/not-shared', '$request_id', 'Cache-Control "max-age=600, s-maxage=0"')}
  ${answers('/expired', '$request_id', 'Expires "Wed, 01 Jan 2020 00:00:00 GMT"')}
  ${answers('/aged', '$request_id', FRESH, 'Age 601')}
  ${answers('/vary-all', '$request_id', FRESH, 'Vary *')}
  ${answers('/session', '$request_id', 'Set-Cookie id=$request_id')}
  ${answers('/reload', '$request_id', FRESH)}
`;

/** What Debian's nginx.conf and default site set. They state no lifetime, and compress without Vary. */
const DEBIAN_HTTP = `
  sendfile on;
  tcp_nopush on;
  types_hash_max_size 2048;
  types { image/svg+xml svg; text/plain txt; text/html html; }
  default_type application/octet-stream;
  gzip on;
`;
const debianSite = (root) => `
  root "${root}";
  index index.html index.htm index.nginx-debian.html;
  location / { try_files $uri $uri/ =404; }
  location = /account { return 200 "for $http_authorization$http_cookie$http_x_api_key$http_x_customer"; }
  location = /inbox { try_files /inbox/$http_authorization$http_cookie$http_x_api_key$http_x_customer.txt =401; }
`;

/** A row's `headers` may be a function of the whole content's headers, as that route gives them. */
const STORED = [
  { path: 'logo.svg' },
  { path: 'notes.txt' },
  { path: 'no-extension' },
  { path: 'two%20words%20%C3%A9.txt' },
  { path: '100%25.txt' },
  { path: 'empty.txt' },
  { path: '' },
  { path: 'docs/' },
  { path: 'moved' },
  { path: 'latest.m3u8' },
  { path: 'old' },
  { path: 'download.bin' },
  { path: 'query?n=1' },
  { path: 'query?n=2' },
  { path: 'query?a=%26+b&a=/../c&ticket=mine' },
  { path: 'language', headers: { 'accept-language': 'fr' } },
  { path: 'language', headers: { 'accept-language': 'de' } },
  { path: 'zipped/packed.txt', headers: { 'accept-encoding': 'gzip' } },
  { path: 'zipped/packed.txt' },
  { path: 'live/squeezed.txt', headers: { 'accept-encoding': 'gzip' } },
  { path: 'unvaried/squeezed.txt', headers: { 'accept-encoding': 'gzip' } },
  { path: 'unvaried/squeezed.txt', headers: { 'accept-encoding': 'gzip;q=0' } },
  { path: 'open', headers: { origin: PAGE } },
  { path: 'mirror', headers: { origin: PAGE } },
  { path: 'part.bin', headers: { range: 'bytes=100-299' } },
  { path: 'tail.bin', headers: { range: 'bytes=-50' } },
  { path: 'stale-range.bin', headers: { range: 'bytes=0-9', 'if-range': '"another"' } },
  { path: 'same-range.bin', headers: ({ etag }) => ({ range: 'bytes=0-9', 'if-range': etag }) },
  { path: 'etag.bin', headers: ({ etag }) => ({ 'if-none-match': etag }) },
  { path: 'date.bin', headers: { 'if-modified-since': LONG_AGO.toUTCString() } },
  { path: 'head.bin', method: 'HEAD' },
];

const PASSED_ON = [
  ...['absent.txt', 'gone', 'forbidden', 'broken', 'busy', 'nothing', 'away', 'members'].map((path) => ({
    path,
  })),
  { path: 'past.bin', headers: { range: 'bytes=20000-' } },
  { path: 'match.bin', headers: { 'if-match': '"another"' } },
  { path: 'members', headers: { authorization: basic('alice') } },
  { path: 'members', headers: { authorization: basic('bob') } },
  { path: 'members' },
  { path: 'mine', headers: { cookie: 'id=alice' } },
  { path: 'mine', headers: { cookie: 'id=bob' } },
];

/** nginx answers each of these with a new body every time. */
const NEVER_REUSED = [
  ...'no-store private no-cache not-shared expired aged vary-all session'
    .split(' ')
    .map((path) => ({ path })),
  { path: 'reload', headers: { 'cache-control': 'no-cache' } },
];

const COMPARED =
  `content-type content-encoding content-language content-disposition content-range last-modified
  retry-after www-authenticate access-control-allow-origin x-build`.split(/\s+/);

const [box, debianBox] = [new Sandbox(), new Sandbox()];
let nginx, lab, debian, debianLab;

beforeAll(async () => {
  for (const [name, content] of Object.entries(FILES)) {
    put(join(box.folder, 'site', name), content);
    utimesSync(join(box.folder, 'site', name), LONG_AGO, LONG_AGO);
  }
  nginx = await nginxServer(box, site(join(box.folder, 'site')));
  debian = await nginxServer(debianBox, debianSite(join(box.folder, 'site')), { http: DEBIAN_HTTP });
  const front = (home, { url }) =>
    startLab(home, {
      cells: { grid: { rows: 1, columns: 1 }, backhaulMbps: 50 },
      // Nothing is placed until a test asks, or a prefetch could overtake the request that led to it.
      testbed: { upstream: url, refreshMs: 86_400_000 },
    });
  lab = await front(box, nginx);
  debianLab = await front(debianBox, debian);
});
afterAll(() => Promise.all([box.close(), debianBox.close()]));

/** Follows the redirects that stay on this machine, and keeps the cookies that any hop sets. */
async function ask(url, options, cookies = []) {
  const [response] = await once(request(url, { ...options, agent: false }).end(), 'response');
  const { statusCode: status, headers } = response;
  const body = await buffer(response);
  const next = headers.location && new URL(headers.location, url);
  cookies.push(...(headers['set-cookie'] ?? []));
  if (next?.hostname === '127.0.0.1') return ask(next, options, cookies);
  return { url: new URL(url), status, headers, body, cookies };
}

async function send(base, { path, method, headers }) {
  const asked =
    typeof headers === 'function' ? headers((await ask(base + path, { method: 'HEAD' })).headers) : headers;
  return ask(base + path, { method, headers: asked });
}

const direct = (row) => send(`${nginx.url}/`, row);
const through = (row) => send(lab.url('alice', ''), row);

function meaning({ url, status, headers, body }) {
  // These pages are a server's own words about the request, and no content.
  if (status === 412 || status === 416) return { status, range: headers['content-range'] };
  if (status >= 300 && status < 400) return { status, location: headers.location };
  const zipped = headers['content-encoding'] === 'gzip';
  return {
    status,
    // What relative links are resolved against.
    path: url.pathname.replace(/^\/u\/\w+/, ''),
    body: body.length < 200 && !zipped ? body.toString('latin1') : sha256(zipped ? gunzipSync(body) : body),
    ...Object.fromEntries(COMPARED.map((name) => [name, headers[name]])),
  };
}

function expectSame(answer, original) {
  expect(meaning(answer)).toEqual(meaning(original));
  if (original.status !== 200) return;
  // A cache nearer the client must be left the origin's rules.
  for (const name of ['cache-control', 'vary'])
    if (original.headers[name]) expect(answer.headers[name]).toContain(original.headers[name]);
}

const named = (rows) =>
  rows.map((row) => [`${row.method ?? 'GET'} /${row.path} ${JSON.stringify(row.headers) ?? ''}`, row]);

describe('as a miss', () => {
  test.each(named(STORED))('%s', async (_, row) => {
    const answer = await through(row);
    expectSame(answer, await direct(row));
    expect(answer.headers['x-cache']).toBe('MISS');
  });
});

describe('as a hit', () => {
  test.each(named(STORED))('%s', async (_, row) => {
    const hit = async () => {
      const answer = await through(row);
      if (answer.headers['x-cache'] === 'HIT') return answer;
      await lab.replan();
    };
    expectSame(await lab.waitFor('it is a hit', hit), await direct(row));
  });
});

describe('errors and personal answers', () => {
  test.each(named(PASSED_ON))('%s', async (_, row) => {
    for (let turn = 0; turn < 2; turn++) expectSame(await through(row), await direct(row));
  });
});

describe('what may not be reused', () => {
  test.each(named(NEVER_REUSED))('%s', async (_, row) => {
    const first = await through(row);
    await lab.replan();
    const answers = [first, await through(row), await through(row)];
    expect(new Set(answers.map(({ body }) => `${body}`)).size).toBe(3);
    const original = await direct(row);
    for (const answer of answers) {
      expectSame({ ...answer, body: original.body }, original);
      expect(answer.headers['x-cache']).not.toBe('HIT');
    }
  });

  test('a cookie reaches only the client that it was set for', async () => {
    const { cookies, body } = await through({ path: 'session' });
    expect(cookies).toEqual([`id=${body}`]);
  });
});

describe("with Debian's stock settings", () => {
  const plain = (row) => send(`${debian.url}/`, row);
  const as = (user, row) => send(debianLab.url(user, ''), row);
  const isFile = ({ path }) => /^(|docs\/|moved|[^/]*\.(txt|svg|bin))$/.test(path);

  test.each(named([...STORED, ...PASSED_ON].filter(isFile)))('%s', async (_, row) => {
    for (const user of ['alice', 'bob']) expectSame(await as(user, row), await plain(row));
  });

  test('a client gets no encoding that only an earlier one accepted', async () => {
    const page = (coding) => ({ path: 'page.html', headers: coding && { 'accept-encoding': coding } });
    expect((await plain(page('gzip'))).headers['content-encoding']).toBe('gzip');
    // nginx compresses nothing for a gateway.
    expectSame(await as('alice', page('gzip')), await plain({ ...page(), headers: { via: '1.1 other' } }));
    for (const coding of ['identity', 'gzip;q=0', 'br', undefined])
      expectSame(await as('bob', page(coding)), await plain(page(coding)));
  });

  test.each(['authorization', 'cookie', 'x-api-key', 'x-customer'])(
    'two clients who differ in %s, and one with none, each get their own answer',
    async (header) => {
      for (const path of ['account', 'inbox'])
        for (const [user, who] of [['alice', 'al'], ['bob', 'bo'], ['carol']]) {
          const row = { path, headers: who && { [header]: who } };
          const original = await plain(row);
          if (who) expect(`${original.body}`).toContain(` ${who}`);
          expectSame(await as(user, row), original);
        }
    },
  );
});

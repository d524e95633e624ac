// No part of a content waits for the whole of it.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { Folder } from '../../../services/provider/testbed/folder.js';
import { sandbox } from '../../support/sandbox.js';
import { put, sha256 } from '../../testbed/lab.js';
import { providerOn, upstreamLab } from './provider-lab.js';

const { eagerBytes, copyAfterBytes, rangeBytes } = TESTBED_LIMITS;
const FILM = Buffer.alloc(eagerBytes + 100, 'abcdefg');
const [ROOMY, TIGHT] = [4 * FILM.length, 1000];
const FAR = FILM.length - 10;
const END = { status: 206, range: `bytes ${FAR}-${FAR + 9}/${FILM.length}`, text: `${FILM.subarray(FAR)}` };

const part = (lab, { body }, span) => lab.read(`/body/${body.name}`, { range: `bytes=${span}` });

async function readEnough(lab, offer) {
  for (let at = 0; at <= copyAfterBytes; at += rangeBytes) await part(lab, offer, `${at}-`);
}

describe('a large file', () => {
  async function folderLab(roomBytes = ROOMY) {
    const box = sandbox();
    const path = join(box.folder, 'content', 'film');
    put(path, FILM);
    const start = () =>
      providerOn(box, (spool, _, warn) => Folder.open(join(path, '..'), warn, spool), roomBytes);
    return { ...(await start()), path, restarted: start };
  }

  test('gives any range with no hash and no copy, also after a restart', async () => {
    const lab = await folderLab();
    const offer = await lab.ask('film');
    expect(await part(lab, offer, `${FAR}-`)).toEqual(END);
    expect(offer.body).toMatchObject({ bytes: FILM.length, sha256: '', arrivedBytes: 0 });
    expect(await part(await lab.restarted(), offer, `${FAR}-`)).toEqual(END);
  });

  test.each([ROOMY, TIGHT])(
    'is hashed once it is in demand, and keeps its tag (room for %i bytes)',
    async (room) => {
      const lab = await folderLab(room);
      const offer = await lab.ask('film');
      await readEnough(lab, offer);
      await offer.body.hashed;
      const { body, headers } = await lab.ask('film');
      expect([body.sha256, headers.etag]).toEqual([sha256(FILM), offer.headers.etag]);
      writeFileSync(lab.path, 'rewritten');
      expect(await part(lab, offer, `${FAR}-`)).toMatchObject(room === ROOMY ? END : { status: 410 });
    },
  );

  test('is offered with the hash that placement found', async () => {
    const lab = await folderLab();
    await lab.catalogue.describe('film');
    expect((await lab.ask('film')).body).toMatchObject({ sha256: sha256(FILM), arrivedBytes: 0 });
  });

  test('is served though its copy cannot be written', async () => {
    const lab = await folderLab();
    const offer = await lab.ask('film');
    for (const name of ['XDG_CACHE_HOME', 'TMPDIR']) vi.stubEnv(name, lab.path);
    await readEnough(lab, offer);
    await vi.waitFor(() => expect(lab.warnings).toMatchObject([{ content: 'film' }]));
    expect(await part(lab, offer, `${FAR}-`)).toEqual(END);
  });

  test('outlasts a rename, and is never mixed with what is written in place', async () => {
    const lab = await folderLab();
    const first = await lab.ask('film');
    put(lab.path, Buffer.alloc(FILM.length));
    const second = await lab.ask('film');
    expect(await part(lab, first, `${FAR}-`)).toEqual(END);
    appendFileSync(lab.path, 'more');
    expect(await part(lab, second, '0-9')).toMatchObject({ status: 410 });
  });
});

describe('an upstream that serves ranges', () => {
  const RANGED = { 'cache-control': 'max-age=100', 'accept-ranges': 'bytes', etag: '"1"' };
  /** With `holds`, it never sends more than the start of the whole. */
  const film =
    (state) =>
    ({ headers }, response) => {
      const [first, last] = (!state.ignoresRanges && headers.range?.match(/\d+/g).map(Number)) || [];
      const whole = { ...state.headers, 'content-length': FILM.length };
      if (state.status) response.writeHead(state.status).end();
      else if (last !== undefined)
        response
          .writeHead(206, { ...state.headers, 'content-range': `bytes ${first}-${last}/${FILM.length}` })
          .end(FILM.subarray(first, last + 1));
      else if (state.holds) response.writeHead(200, whole).write(FILM.subarray(0, 10));
      else response.writeHead(200, whole).end(FILM);
    };
  const TAIL = { range: 'bytes=-10' };

  test.each([
    ['a tag', RANGED, ROOMY],
    ['no room', RANGED, TIGHT],
    ['a private answer', { ...RANGED, 'cache-control': 'private' }, ROOMY],
    ['a date', { 'last-modified': 'Wed, 01 Jan 2020 00:00:00 GMT' }, ROOMY],
    ['no validator', { 'cache-control': 'max-age=100' }, ROOMY],
  ])('gives a far range while the whole is held back, with %s', async (_, headers, room) => {
    const lab = await upstreamLab(film({ headers, holds: true }), room);
    expect(await part(lab, await lab.ask('film', TAIL), `${FAR}-`)).toEqual(END);
    expect((await part(lab, await lab.ask('film'), '0-4')).text).toBe('abcde');
    expect(await part(lab, await lab.ask('film', TAIL), `${FAR}-`)).toEqual(END);
  });

  test('is copied only once it is in demand', async () => {
    const lab = await upstreamLab(film({ headers: RANGED }), ROOMY);
    const offer = await lab.ask('film', TAIL);
    await part(lab, offer, `${FAR}-`);
    expect([offer.body.arrivedBytes, await lab.listed()]).toEqual([0, []]);
    await readEnough(lab, offer);
    expect([(await offer.body.hashed).sha256, await lab.listed()]).toEqual([sha256(FILM), ['film']]);
  });

  test('that only says so is read from the start', async () => {
    const lab = await upstreamLab(film({ headers: RANGED, ignoresRanges: true }), ROOMY);
    expect(await part(lab, await lab.ask('film', TAIL), `${FAR}-`)).toEqual(END);
  });

  test('is asked again after an outage, and never for part of another version', async () => {
    const state = { headers: RANGED, status: 0 };
    const lab = await upstreamLab(film(state), ROOMY);
    const offer = await lab.ask('film', TAIL);
    state.status = 500;
    expect((await part(lab, offer, `${FAR}-`)).status).toBe(503);
    state.status = 0;
    expect(await part(lab, offer, `${FAR}-`)).toEqual(END);
    state.headers = { ...RANGED, etag: '"2"' };
    expect((await part(lab, offer, `${FAR}-`)).status).toBe(410);
    expect((await lab.ask('film', TAIL)).headers.etag).toBe('"2"');
  });
});

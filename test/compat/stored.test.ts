// A release writes, and today's code opens it. Each kind of state is opened with the others out of reach,
// because the services would quietly rebuild one from another.
import { randomBytes } from 'node:crypto';
import { mkdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { Redis } from 'ioredis';
import { connect } from 'nats';
import { describe, expect, test } from 'vitest';
import { sandbox, SMALL, until } from '../support/sandbox.js';
import { RELEASES, TODAY } from './releases.js';
import { comparable, deployment, filesUnder, fixture, protoOf, read } from './support.js';

const SLOTS = 20;
const REQUESTS = SLOTS * SMALL.users.count;
const KEY = 'cellhaul:v1:{default}:';
const SUBJECT = 'cellhaul.v1.default';

const eventually = (look, message) => expect.poll(look, { message, timeout: 30_000 });

async function stop(...daemons) {
  for (const { child } of daemons) child.kill();
  for (const daemon of daemons) expect(await daemon.ended, daemon.stderr).toBe(0);
}

/** A deployment, with clients of our own that read the bus as the release would. */
async function watchedDeployment(box, release, scenario) {
  const site = await deployment(box, scenario);
  const redis = new Redis(site.servers.redis.url);
  box.own({ close: () => redis.disconnect() });
  const { host, username, password } = new URL(site.servers.nats.url);
  const nats = box.own(await connect({ servers: host, user: username, pass: password }));
  const proto = protoOf(release);
  const listen = (kind, typeName, receive) => {
    const type = proto.lookupType(`cellhaul.v1.${typeName}`);
    const callback = (_error, { data }) => receive(type.toObject(type.decode(data), { defaults: true }));
    nats.subscribe(`${SUBJECT}.${kind}.*`, { callback });
  };
  const [services, caches] = [{}, {}];
  listen('service', 'Presence', (presence) => (services[presence.role] = presence));
  listen('ack', 'Acknowledgement', ({ cell, plan, held, desired }) => {
    if (desired) caches[cell] = { plan, held, desired: desired.contents };
  });
  const survey = proto.lookupType('cellhaul.v1.Survey').encode({ manifests: true }).finish();

  const hash = async (name) => {
    const fields = Object.entries(await redis.hgetall(KEY + name));
    return Object.fromEntries(fields.map(([field, json]) => [field, JSON.parse(json)]));
  };
  return {
    ...site,
    redis,
    nats,
    services,
    hash,
    manifests: async () => ({ ...(await hash('desired')), plan: undefined }),
    /** What the agents last said they hold. Each call asks them again. */
    caches() {
      nats.publish(`${SUBJECT}.survey.all`, survey);
      return structuredClone(caches);
    },
    /** Stops daemons, and forgets what they said. */
    async stop(...daemons) {
      await stop(...daemons);
      await nats.flush();
      for (const heard of [services, caches]) for (const name in heard) delete heard[name];
    },
  };
}

/** A build runs some slots and learns from them. Its daemons are left running. */
async function learntRun(release, build) {
  const box = sandbox();
  const site = await watchedDeployment(box, release, SMALL);
  const provider = site.start(build, 'provider');
  const scheduler = site.start(build, 'scheduler', '--lockstep', `--slots=${SLOTS}`);
  const agents = site.startAgents(build);
  await until('every request is learnt', () => site.services.provider?.requests === REQUESTS);
  return { box, site, provider, scheduler, agents, unlearnt: await site.manifests() };
}

/** The release also plans again on what it has learnt. */
async function releasedRun(release) {
  const run = await learntRun(release, release);
  expect(await run.site.json(release, 'replan')).toMatchObject({ version: 2, pendingCells: [] });
  // Later ones keep a plan until a change pays, which so few slots do not show.
  if (release === RELEASES[0])
    expect(await run.site.manifests(), 'learning changes the plan').not.toEqual(run.unlearnt);
  return run;
}

/** Today's plan from what is stored, with no earlier plan to keep contents from. No daemon may be running. */
async function planAfresh(site) {
  await site.redis.del(`${KEY}desired`);
  site.start(TODAY, 'provider');
  await until('the provider has a plan', () => site.services.provider?.state === 'idle');
  return site.manifests();
}

let ownPlan;

/** Builds may weigh the same requests differently, so released data must give the plan that today's own data gives. */
function planFromOwnData(release) {
  return (ownPlan ??= learntRun(release, TODAY).then(
    async ({ site, provider, scheduler, agents, unlearnt }) => {
      await site.stop(provider, scheduler, agents);
      const manifests = await planAfresh(site);
      expect(manifests, 'learning changes the plan').not.toEqual(unlearnt);
      return manifests;
    },
  ));
}

/** Today's agents, alone, must hold what the release's held. */
async function expectCachesReopen(box, site, caches) {
  const agents = site.startAgents(TODAY);
  await eventually(site.caches, "the agents' caches").toEqual(caches);
  expect(filesUnder(box.folder, /\.damaged$/)).toEqual([]);
  return agents;
}

describe.each(RELEASES)('release $name', (release) => {
  test('its plan, acknowledgements and place in the history open from Redis', async () => {
    const { site, provider, scheduler, agents } = await releasedRun(release);
    const desired = await site.hash('desired');
    await site.stop(provider);
    const { plan, cells } = await site.json(release, 'status');
    expect(cells.map(({ held }) => held)).toEqual(site.cells.map(() => SMALL.cells.cacheItems));
    expect(await site.json(TODAY, 'status')).toMatchObject({ plan, cells });
    await site.stop(scheduler, agents);

    // With the history still there, the stored position keeps it from being read twice.
    const first = site.start(TODAY, 'provider');
    await until('the provider has a plan', () => site.services.provider?.state === 'idle');
    expect(site.services.provider.plan, 'the stored plan, with no new one').toMatchObject(desired.plan);
    expect(await site.hash('desired')).toMatchObject(desired);
    await site.json(TODAY, 'replan');
    expect((await site.json(TODAY, 'status')).providers[0].dropped).toEqual({});
    expect(site.services.provider.requests).toBe(REQUESTS);
    await site.stop(first);
    expect(await planAfresh(site), 'a plan from the stored model').toEqual(await planFromOwnData(release));
  });

  test('its learnt model opens with the history gone', async () => {
    const { site, provider, scheduler, agents } = await releasedRun(release);
    await site.stop(provider, scheduler, agents);
    const { streams } = await site.nats.jetstreamManager();
    for await (const name of streams.names()) await streams.purge(name);

    expect(await planAfresh(site)).toEqual(await planFromOwnData(release));
    expect(site.services.provider.requests, 'requests in the stored model').toBe(REQUESTS);
  });

  test('its history is read whole with Redis empty, and its keys are written again', async () => {
    const { site, provider, scheduler, agents } = await releasedRun(release);
    await until('the model is stored', () => site.redis.exists(`${KEY}model`));
    const keys = await site.redis.keys('*');
    await site.stop(provider, scheduler, agents);
    await site.redis.flushall();

    expect(await planAfresh(site)).toEqual(await planFromOwnData(release));
    expect(site.services.provider.requests, 'requests in the history').toBe(REQUESTS);
    expect(site.services.provider.dropped).toEqual({});

    // Leases among them: under another name, an old and a new leader could both hold one.
    site.start(TODAY, 'scheduler', '--lockstep', '--slots=1');
    site.startAgents(TODAY);
    const unwritten = async () => {
      const written = await site.redis.keys('*');
      return keys.filter((key) => !written.includes(key));
    };
    await eventually(unwritten, "the release's keys that today's code does not write").toEqual([]);
  });

  test("its agents' caches open, and its epochs and bookmark are carried on", async () => {
    const { box, site, provider, scheduler, agents } = await releasedRun(release);
    const allReplanned = (caches) => site.cells.every((cell) => caches[cell]?.plan.version === 2);
    await until('every agent has answered', () => allReplanned(site.caches()));
    const caches = site.caches();
    const bookmarkName = `bookmark:${site.services.scheduler.name}`;
    const bookmark = async () => (await site.hash(bookmarkName)).state;
    await site.json(release, 'policy', 'max-sinr');
    await until('the policy is stored', async () => (await bookmark())?.policy === 'max-sinr');
    // Only a scheduler that crashed is carried on from.
    scheduler.child.kill('SIGKILL');
    await scheduler.ended;
    await site.stop(provider, agents);
    const { unixMs, ...mark } = await bookmark();

    // An epoch is never below the Unix time, so only one far ahead shows that the key was read.
    const epoch = Math.ceil(unixMs / 1000) + 1e6;
    for (const key of await site.redis.keys(`${KEY}epoch:*`)) await site.redis.set(key, epoch);
    const leaders = [site.start(TODAY, 'scheduler', '--lockstep', '--paused'), site.start(TODAY, 'provider')];
    await eventually(() => site.services, 'the new leaders').toMatchObject({
      scheduler: { epoch: epoch + 1, slot: SLOTS - 1 },
      provider: { epoch: epoch + 1 },
    });
    await site.stop(...leaders);
    expect(await bookmark()).toMatchObject({ ...mark, stopped: true });

    await expectCachesReopen(box, site, caches);
  });

  test("its testbed's contents open with no origin, and are not fetched again", async () => {
    const box = sandbox();
    const folder = join(box.folder, 'content');
    const names = ['a.bin', 'b.bin', 'c.bin'];
    mkdirSync(folder);
    for (const name of names) writeFileSync(join(folder, name), randomBytes(50_000));
    const cells = { grid: { rows: 1, columns: 2 }, cacheItems: names.length, backhaulMbps: 100 };
    const site = await watchedDeployment(box, release, { cells, testbed: { folder, port: 0 } });
    const daemons = [
      site.start(release, 'provider'),
      site.start(release, 'scheduler'),
      site.startAgents(release),
    ];
    const full = (caches) => site.cells.every((cell) => caches[cell]?.held.length === names.length);
    await until('every cell holds every content', () => full(site.caches()));
    const caches = site.caches();
    await site.stop(...daemons);
    const files = () =>
      filesUnder(box.folder, /contents-v1\/./).map((path) => [
        path,
        statSync(join(box.folder, path)).mtimeMs,
      ]);
    const written = files();
    expect(written).toHaveLength(site.cells.length * names.length);

    await expectCachesReopen(box, site, caches);
    // A testbed's provider plans at every start, since the folder may have changed.
    site.start(TODAY, 'provider');
    const { version, scenario } = caches[site.cells[0]].plan;
    await eventually(site.caches, "the caches under today's plan").toMatchObject(
      Object.fromEntries(
        site.cells.map((cell) => [cell, { ...caches[cell], plan: { scenario, version: version + 1 } }]),
      ),
    );
    expect(files()).toEqual(written);
  });

  test('its recording replays to the same result, and exports each column in its place', async () => {
    const box = sandbox();
    const up = ['up', fixture('busy.yaml'), '--embedded', '--slots', '45', '--record', 'run.rec'];
    const recorded = await box.json(up, release);
    await box.json(['replay', 'run.rec', '--csv', 'released'], release);
    const replayed = await box.json(['replay', 'run.rec', '--csv', 'today']);
    expect(replayed).toMatchObject(comparable(recorded, replayed));

    const tables = filesUnder(join(box.folder, 'released'), /\.csv$/);
    expect(tables).toContain('slots.csv');
    for (const table of tables) {
      const [released, today] = ['released', 'today'].map((folder) => parse(read(box.folder, folder, table)));
      const gap = released[0].indexOf('bound_gap');
      const withProof = released.map((row, i) => (today[i][gap] === '1' ? row.with(gap, '1') : row));
      const [mean, served] = ['geomean_mbps', 'served_geomean_mbps'].map((name) => today[0].indexOf(name));
      const overServed = today.map((row, i) => (i > 0 && mean >= 0 ? row.with(mean, row[served]) : row));
      expect(
        overServed.map((row) => row.slice(0, released[0].length)),
        table,
      ).toEqual(withProof);
    }
  });
});

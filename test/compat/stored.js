// Today's daemons open what a release stored. Each kind of state is opened with the others out of reach,
// because the services would quietly rebuild one from another.
import { cpSync, existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.js';
import { restoreRedis, restoreStreams } from './dumps.js';
import { filesUnder, readJson, TODAY } from './releases.js';
import { KEY, openSite } from './site.js';
import { resumeTraffic, TRAFFIC_KEYS } from './traffic.js';

/** Empty servers for a kept deployment. `said` is what its daemons said before they stopped. */
async function reopened(release, deployment) {
  const box = sandbox();
  const folder = join(release.folder, deployment);
  const said = readJson(folder, 'said.json');
  const site = await openSite(box, TODAY, said.scenario);
  return { box, folder, said, site, ...readJson(folder, 'servers.json') };
}

async function startProvider(site) {
  const provider = site.start('provider');
  await site.until('the provider has a plan', () => site.services.provider?.state === 'idle');
  return provider;
}

/** With no provider, the agents have only their files. */
async function expectCachesReopen({ box, folder, said, site }) {
  cpSync(join(folder, 'state'), box.folder, { recursive: true });
  const cells = Object.keys(said.caches);
  site.start('agent', ...cells.map((cell) => `--cell=${cell}`));
  // A testbed's agent counts each file as held once it has checked it.
  const look = () => {
    site.survey();
    return site.caches();
  };
  await expect.poll(look, { timeout: 30_000 }).toMatchObject(said.caches);
}

export function testStored(release) {
  test('its plan, acknowledgements, epochs and bookmark are carried on from Redis', async () => {
    const { said, site, redis, streams } = await reopened(release, 'network');
    await restoreStreams(site.nats, streams);
    await restoreRedis(site.redis, redis);
    const [desired, { state: mark }] = [await site.hash('desired'), await site.hash(said.bookmark)];
    // An epoch is never below the Unix time, so only one far ahead shows that the key was read.
    const epoch = Math.max(desired.plan.epoch, Math.ceil(Date.now() / 1000)) + 1e6;
    for (const key of await site.redis.keys(`${KEY}epoch:*`)) await site.redis.set(key, epoch);

    const scheduler = site.start('scheduler', '--lockstep', '--paused');
    await site.until('the scheduler leads', () => site.services.scheduler?.state === 'paused');
    expect(site.services.scheduler).toMatchObject({ epoch: epoch + 1, slot: said.slots - 1 });
    expect(await site.json('status')).toMatchObject({
      plan: { version: desired.plan.version },
      cells: said.held,
    });

    await startProvider(site);
    expect(site.services.provider).toMatchObject({ epoch: epoch + 1, plan: desired.plan });
    expect(await site.hash('desired')).toMatchObject(desired);
    // Under another name, an old and a new leader could both hold a lease.
    expect(await site.redis.keys('*')).toEqual(expect.arrayContaining(Object.keys(redis)));

    // A plan waits for the whole history, which the stored position keeps from being counted twice.
    await site.json('replan');
    await site.until(
      'the new plan is told',
      () => site.services.provider.plan.version > desired.plan.version,
    );
    expect(site.services.provider.requests).toBe(said.requests);
    await site.stop(scheduler);
    expect((await site.hash(said.bookmark)).state).toMatchObject({
      ...mark,
      unixMs: expect.any(Number),
      stopped: true,
    });
  });

  test('its learnt model alone, and its history alone, give one plan from every request', async () => {
    const planFrom = async (restore) => {
      const kept = await reopened(release, 'network');
      const { said, site } = kept;
      await restore(kept);
      await startProvider(site);
      expect(site.services.provider.requests).toBe(said.requests);
      expect(site.services.provider.dropped).toEqual({});
      expect(await site.manifests(), 'learning changes the plan').not.toEqual(said.unlearnt);
      return site.manifests();
    };
    const [fromModel, fromHistory] = await Promise.all([
      planFrom(({ site, redis }) => restoreRedis(site.redis, { [`${KEY}model`]: redis[`${KEY}model`] })),
      planFrom(({ site, streams }) => restoreStreams(site.nats, streams)),
    ]);
    expect(fromModel).toEqual(fromHistory);
  });

  test("its agents' caches open", async () => expectCachesReopen(await reopened(release, 'network')));

  test("its testbed's contents open with no origin, and its pins and cells outlast a new plan", async () => {
    const kept = await reopened(release, 'testbed');
    const { box, folder, said, site, redis } = kept;
    await expectCachesReopen(kept);
    const [[cell, cache]] = Object.entries(said.caches);
    const files = () =>
      filesUnder(join(box.folder, 'cellhaul'), /contents-v1\/./).map((path) => [
        path,
        statSync(join(box.folder, 'cellhaul', path)).mtimeMs,
      ]);
    const written = files();
    expect(written.filter(([path]) => path.includes(cell))).toHaveLength(cache.held.length);

    cpSync(join(folder, 'content'), join(box.folder, 'content'), { recursive: true });
    await restoreRedis(site.redis, redis);
    const [{ plan, ...desired }, cells] = [await site.hash('desired'), await site.hash('cells')];
    // A testbed's provider plans at every start, since the folder may have changed.
    site.start('provider');
    await site.until('the cell has a new plan', () => site.caches()[cell].plan.version > plan.version);
    expect(site.caches()[cell]).toMatchObject({ ...cache, plan: { scenario: plan.scenario } });
    expect(await site.hash('desired')).toEqual({ ...desired, plan: expect.anything() });
    expect(await site.hash('cells')).toMatchObject(cells);
    expect(files(), 'nothing is fetched again').toEqual(written);
  });
}

export function testStoredTraffic(release) {
  const keys = TRAFFIC_KEYS.filter((key) => existsSync(join(release.folder, key)));
  test.each(keys)("its users' queues and players go on from the key %s", async (key) => {
    const { said, site, redis } = await reopened(release, key);
    expect(said.next.filter(({ afresh }) => afresh)).toEqual([]);
    expect(await resumeTraffic(site, key, redis)).toMatchObject(said.next);
  });
}

import { describe, expect, onTestFinished, test } from 'vitest';
import {
  createEnvironment,
  InputError,
  solveSlot,
  startNetwork,
} from '../../../dist/services/launcher/index.js';
import { NatsTransport } from '../../../dist/lib/controller/nats-transport.js';
import { sandbox, SMALL } from '../../support/sandbox.js';

async function closing(opening) {
  const opened = await opening;
  onTestFinished(() => opened.dispose());
  return opened;
}
const create = (scenario = {}, slots = 6) =>
  closing(createEnvironment({ scenario: { ...SMALL, ...scenario }, slots }));

async function episode(env, seed, act = () => undefined) {
  const steps = [await env.reset({ seed })];
  while (!steps.at(-1).truncated) steps.push(await env.step(act(steps.at(-1).observation)));
  return steps;
}
const paper = (problem) => solveSlot(problem, { policy: 'paper' });

const UNSERVED = Math.log(0.01);
const utilityOf = (users, requests) =>
  users.reduce(
    (sum, { mbps }) => sum + Math.max(Math.log(mbps), UNSERVED),
    (requests - users.length) * UNSERVED,
  );
const NOBODY = [{ user: 'nobody', cell: 'sbs-0', resourceBlocks: 1 }];

describe('an environment under finite traffic', () => {
  const classes = {
    viewers: { share: 0.4, weight: 2, traffic: { kind: 'video' } },
    files: { share: 0.4, maxRateMbps: 6, traffic: { kind: 'downloads', fileBytes: 1e5, offeredMbps: 10 } },
    endless: { share: 0.2, weight: 3 },
  };
  const users = { count: 10, classes };
  const delivery = { favourLowBuffers: false };

  test('shows what users wait for and what they got, and weighs the reward', async () => {
    const steps = await episode(await create({ users, delivery }, 8), 1, solveSlot);
    const seen = steps.flatMap(({ observation }) => observation.users);
    expect(new Set(seen.map(({ weight }) => weight))).toEqual(new Set([1, 2, 3]));
    expect(seen.some(({ bufferMs }) => bufferMs > 0)).toBe(true);
    for (const [i, { observation, reward, info }] of steps.slice(1).entries()) {
      let [total, totalWeight] = [0, 4 * 2 + 4];
      for (const { id, weight, waitingBytes, maxRateMbps, bufferMs } of steps[i].observation.users) {
        const { mbps, bytes, complete } = observation.lastOutcome.users.find((user) => user.id === id);
        expect(bufferMs !== undefined).toBe(weight === 2);
        if (weight === 3) {
          expect([waitingBytes, maxRateMbps, bytes]).toEqual([undefined, undefined, undefined]);
          [total, totalWeight] = [total + 3 * Math.log(mbps), totalWeight + 3];
          continue;
        }
        expect(maxRateMbps).toBe(Math.min(waitingBytes / 12_500, weight === 1 ? 6 : Infinity));
        expect(complete).toBe(bytes === waitingBytes);
        total += weight * Math.log(bytes / 12_500 / maxRateMbps);
      }
      expect(info.fault).toBeUndefined();
      expect(reward).toBeCloseTo(total / totalWeight, 9);
    }
  });

  test('has observations that reach a process on NATS whole', async () => {
    const { observation } = (await episode(await create({ users, delivery }, 2), 1)).at(-1);
    let received;
    const messenger = {
      listenOn() {},
      sendOn: ({ codec }, _zone, message) => (received = codec.decode(codec.encode(message).finish())),
    };
    new NatsTransport({ instance: 'a' }, messenger, observation.zone, {}).ask(observation, 100);
    const { slotMs, lastOutcome } = observation;
    expect(lastOutcome.users.some(({ bytes }) => bytes > 0)).toBe(true);
    expect(received).toMatchObject({ slotMs, users: observation.users, lastOutcome });
  });

  test("charges nothing for a file's last bytes, and most for an invalid action", async () => {
    const traffic = { kind: 'downloads', fileBytes: 100, offeredMbps: 0.1 };
    const env = await create({ users: { count: 10 }, traffic }, 2);
    const rewards = async (act) => (await episode(env, 1, act)).slice(1).map(({ reward }) => reward);
    expect(await rewards()).toEqual([0, 0]);
    const [[idle], [invalid]] = [await rewards(() => []), await rewards(() => NOBODY)];
    expect(idle).toBeLessThan(-1);
    expect(invalid).toBeLessThanOrEqual(idle - 1);
  });
});

describe('an environment', () => {
  test.each([
    ['the defaults', {}],
    [
      'a plan in the episode',
      { placement: { everySlots: 3 }, events: [{ slot: 1, type: 'shift-popularity' }] },
    ],
    [
      'adaptive caches and LTE',
      { placement: { policy: 'adaptive' }, radio: { preset: 'lte', fading: 'rayleigh' } },
    ],
    ['two zones', { cells: { ...SMALL.cells, zones: 2 } }],
  ])('with no actions runs as a network does: %s', async (_name, scenario) => {
    const env = await create({ ...scenario, seed: 5 });
    const network = await closing(startNetwork({ scenario: { ...SMALL, ...scenario, seed: 5 } }));
    const ended = (await episode(env, undefined)).filter(({ info }) => info.figures);
    expect(ended).toHaveLength(6);
    for (const { info, reward } of ended) {
      expect(await network.step()).toMatchObject(info.figures);
      const { users } = network.state();
      expect(reward).toBeCloseTo(utilityOf(users, users.length) / users.length, 12);
      expect(info.fault).toBeUndefined();
    }
  });

  test('repeats an episode whatever ran before, and draws another on the same network from another seed', async () => {
    const env = await create({ placement: { policy: 'adaptive' } });
    const [first, other, again] = [
      await episode(env, 7, paper),
      await episode(env, 8),
      await episode(env, 7, paper),
    ];
    expect(again).toEqual(first);
    expect(first.at(-1).observation.slot).toBe(6);
    const contents = ([{ observation }]) => observation.users.map(({ content }) => content);
    expect(contents(other)).not.toEqual(contents(first));
    const powers = (steps) =>
      steps.flatMap((step) => step.observation.users.map(({ links }) => links[0].receivedDbm));
    expect(powers(other)).not.toEqual(powers(first));
    expect(powers(other).filter((dbm) => powers(first).includes(dbm))).not.toEqual([]);
  });

  test('seeded S, S + 1 and so on, shares no episode with the others, and repeats its own', async () => {
    const env = await create({ radio: { preset: 'paper' } }, 1);
    const seedsFrom = async (seed) => {
      const seeds = [];
      for (const options of [{ seed }, {}, {}]) seeds.push((await env.reset(options)).info.seed);
      return seeds;
    };
    const seeds = [await seedsFrom(7), await seedsFrom(8), await seedsFrom(9)];
    expect(new Set(seeds.flat()).size).toBe(9);
    expect(await seedsFrom(8)).toEqual(seeds[1]);
  });

  test.each([
    ['one zone', {}, 1],
    ['two zones', { cells: { ...SMALL.cells, zones: 2 } }, 2],
    ['a slot with no requests', { users: { ...SMALL.users, activity: { profile: [0] } } }, 1],
  ])('gives an invalid action less than serving nobody earns, in %s', async (_name, scenario, zones) => {
    const env = await create(scenario);
    const slotReward = async (first) => {
      await env.reset({ seed: 1 });
      let { reward } = await env.step(first);
      for (let zone = 1; zone < zones; zone++) reward += (await env.step()).reward;
      return reward;
    };
    expect(await slotReward(NOBODY)).toBe(UNSERVED - 1);
    for (const valid of [[], undefined]) expect(await slotReward(valid)).toBeGreaterThan(UNSERVED - 1e-9);
  });

  test('rewards what was delivered, and names an invalid action', async () => {
    const env = await create({ radio: { preset: 'lte', fading: 'rayleigh' } });
    const { observation } = await env.reset();
    const { reward, observation: next } = await env.step(paper(observation));
    const { slot, users } = next.lastOutcome;
    expect([slot, users.some(({ mbps, grantedMbps }) => mbps < grantedMbps)]).toEqual([0, true]);
    expect(reward * observation.users.length).toBeCloseTo(utilityOf(users, observation.users.length), 9);
    expect(await env.observe()).toEqual(next);
    expect(await env.step([])).toMatchObject({
      reward: expect.closeTo(UNSERVED, 9),
      observation: { lastOutcome: { slot: 1, users: [] } },
    });
    const invalid = await env.step(NOBODY);
    expect(invalid.info.fault).toEqual({ reason: 'invalid', detail: expect.stringContaining('nobody') });
    expect(invalid.observation.lastOutcome.fault).toEqual(invalid.info.fault);
    expect((await env.step()).observation.lastOutcome.fault).toBeUndefined();
  });

  test('passes over slots with no scheduler', async () => {
    const env = await create({
      events: [
        { slot: 2, type: 'stop-scheduler', slots: 2 },
        { slot: 5, type: 'stop-scheduler', slots: 9 },
      ],
    });
    expect((await episode(env, 1)).slice(1).map(({ info }) => info.figures.slots)).toEqual([1, 3, 2]);
    const stopped = await create({ events: [{ slot: 0, type: 'stop-scheduler', slots: 6 }] });
    await expect(stopped.reset()).rejects.toThrow(/nothing can be decided/);
  });

  test("plans with the user's placement policy, and warns when that fails", async () => {
    const source = `let plans = 0;
      export default ({ cells }) => (plans++ ? 'nonsense' : { cells: cells.map(({ id }) => ({ id, contents: [] })) });`;
    const placement = { everySlots: 2, controller: { module: sandbox().file('place.mjs', source) } };
    const lines = [];
    const env = await closing(
      createEnvironment({ scenario: { ...SMALL, placement }, slots: 3, log: (line) => lines.push(line) }),
    );
    const [, first] = await episode(env, 1);
    expect(first.info.figures.hitRatio).toBe(0);
    expect(lines).toEqual([expect.stringMatching(/placement.controller.*invalid/)]);
    const missing = { ...SMALL, placement: { controller: { stdio: ['./missing'] } } };
    await expect(createEnvironment({ scenario: missing })).rejects.toThrow(InputError);
  });

  test('refuses bad calls, and goes on', async () => {
    const env = await create({}, 1);
    await expect(env.step()).rejects.toThrow(/Call reset first/);
    await env.reset();
    await expect(env.reset({ seed: '1' })).rejects.toThrow(
      /seed: give a whole number from 0 to 4294967295, not '1'/,
    );
    await expect(env.reset(1)).rejects.toThrow(/reset takes an object/);
    await expect(env.step(() => [])).rejects.toThrow(InputError);
    expect(await env.step()).toMatchObject({ truncated: true, terminated: false });
    await expect(env.step()).rejects.toThrow(/the episode is over/);
    await expect(createEnvironment({ slot: 3 })).rejects.toThrow(/slot: unknown option/);
    await env.dispose();
    await expect(env.reset()).rejects.toThrow(/disposed/);
  });
});

describe('a function as the controller', () => {
  test('decides each slot, and is told what the last one delivered', async () => {
    const problems = [];
    const controller = (problem) => (problems.push(problem), paper(problem));
    const scenario = { ...SMALL, events: [{ slot: 1, type: 'fail-cell', cell: 'sbs-0' }] };
    const network = await closing(startNetwork({ scenario, controller }));
    await network.step();
    const served = network.state().users.filter(({ cell }) => cell);
    await network.step();
    expect([network.state().policy, problems.length, problems[0].lastOutcome]).toEqual([
      'controller',
      2,
      undefined,
    ]);
    const delivered = (users) =>
      new Set(users.map(({ id, cell, content, mbps, hit }) => [id, cell, content, mbps, hit].join()));
    expect(served.map(({ cell }) => cell)).toContain('sbs-0');
    expect(delivered(problems[1].lastOutcome.users)).toEqual(delivered(served));
  });

  test('loses only the slot in which it throws or answers nonsense', async () => {
    const answers = [() => JSON.parse('{'), () => undefined, () => [() => {}], paper];
    const network = await closing(
      startNetwork({ scenario: SMALL, controller: (problem) => answers[problem.slot](problem) }),
    );
    expect((await network.step(3)).controllerFaults).toEqual({ late: 0, invalid: 2, crashed: 1 });
    expect((await network.step()).controllerFaults).toEqual({ late: 0, invalid: 0, crashed: 0 });
    expect(network.result().expectations).toMatchObject([
      { name: 'the controller decides', passed: false, slot: 0, value: 3 },
    ]);
  });

  test("is late when it never answers within the scenario's timeout", async () => {
    const scenario = { ...SMALL, delivery: { controller: { external: true, timeoutMs: 20 } } };
    const network = await closing(startNetwork({ scenario, controller: () => new Promise(() => {}) }));
    expect(await network.step(2)).toMatchObject({ controllerFaults: { late: 2 } });
    expect(network.result().expectations).toMatchObject([{ name: 'the controller decides', passed: false }]);
  });

  test('is refused where it cannot be reached', async () => {
    await expect(startNetwork({ mode: 'processes', controller: paper })).rejects.toThrow(
      /needs mode "embedded"/,
    );
    await expect(startNetwork({ controller: 'mine.js' })).rejects.toThrow(/controller: give a function/);
  });
});

import { expect, test } from 'vitest';
import { createLearner } from '../../../lib/learning/index.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { fingerprint } from '../../../lib/scenario/fingerprint.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { scenarioTemplate } from '../../../lib/scenario/template.js';
import { refusal, save, signal, tracks } from './scratch.js';

const file = save('time,vehicle_id,x,y\n0,first,2,10\n1,first,18,10\n4,second,38,30\n5,second,22,30\n');

async function load(presence, rest = {}, count = undefined) {
  const scenario = await loadScenario({
    slotMs: 1000,
    users: { count, positions: { file, presence } },
    ...rest,
  });
  return { ...scenario, world: createWorld(scenario.settings, scenario.inputs) };
}

const heardIn = (world, slot) =>
  [...new Set(world.cells.flatMap((_, cell) => world.heardBy(cell, slot).map(({ user }) => user)))]
    .sort()
    .join();
const slots = (count) => [...Array(count).keys()];
const activities = ({ settings, inputs, world }) =>
  createLearner(settings, inputs, world)
    .demand()
    .problem.users.map(({ activity }) => activity);

test('with presence always, users wait at the ends of their trips and go on requesting', async () => {
  const { world } = await load('always');
  expect(slots(6).map((slot) => heardIn(world, slot))).toEqual(Array(6).fill('first,second'));
  expect(world.position(1, 0)).toEqual({ xM: 38, yM: 30 });
});

test('absent users are not heard, counted or placed, even in a flash crowd', async () => {
  const { world } = await load('trips', { events: [{ slot: 2, type: 'flash-crowd' }] });
  const expected = ['first', 'first', '', '', 'second', 'second', 'first', '', '', 'second'];
  expect(slots(10).map((slot) => heardIn(world, slot))).toEqual(expected);
  expect(slots(10).map((slot) => world.requestingUsers(slot).length)).toEqual(
    expected.map((user) => (user ? 1 : 0)),
  );
  expect(world.position(1, 0)).toBeUndefined();
});

test('a trip includes the slots at both its ends, however times are rounded', async () => {
  const { world } = await load('trips', { slotMs: 100 });
  expect(slots(100).filter((slot) => heardIn(world, slot) === 'first')).toEqual([
    ...slots(11),
    ...slots(10).map((i) => 51 + i),
  ]);
});

test('placement expects users for their share of the time, and along their trips', async () => {
  const [always, trips] = [await load('always'), await load('trips')];
  expect(activities(always)).toEqual([1, 1]);
  expect(activities(trips)).toEqual([expect.closeTo(1 / 3), expect.closeTo(1 / 3)]);
  expect(trips.world.model.locations(0).map(({ xM }) => xM)).toEqual(
    slots(16).map((i) => expect.closeTo(2.5 + i)),
  );
  const name = ({ settings, world }) => fingerprint(settings, world, 'run');
  expect(name(trips)).not.toBe(name(always));
});

test("a log's history counts for the share of the time that its users are present", async () => {
  const rows = slots(200).flatMap((second) => [`first,${second},a`, `second,${second},b`]);
  const demand = { file: save(`user,time,content\n${rows.join('\n')}`), replay: 'clock' };
  expect(activities(await load('trips', { demand }))).toEqual([expect.closeTo(1 / 3), expect.closeTo(1 / 3)]);
});

test('users who are not in the file are always present, with a warning', async () => {
  const { world, warnings } = await load('trips', {}, 3);
  expect(heardIn(world, 2)).toBe('ue-0');
  expect(warnings).toEqual([expect.stringContaining('users.count adds 1 user with no trips')]);
});

test('the scenario that init writes has only the vehicles that are on the road', async () => {
  const onRoad = (step) => slots(120).filter((vehicle) => vehicle <= step && vehicle >= step - 12);
  const steps = slots(132).map(
    (step) =>
      `<timestep time="${step / 2}">${onRoad(step)
        .map((v) => `<vehicle id="v${v}" x="${5 * (step - v)}" y="30" speed="10"/>`)
        .join('')}</timestep>`,
  );
  const positions = save(`<fcd-export>${steps.join('\n')}</fcd-export>`);
  const written = save(scenarioTemplate(undefined, { positions }), 'written.yaml');
  const { settings, inputs, warnings } = await loadScenario(written, { slotMs: 1000 });
  const world = createWorld(settings, inputs);
  expect([world.userCount, world.requestingUsers(20).length, warnings]).toEqual([120, 13, []]);
});

test("no made-up users join a file's own, also once the settings are saved", async () => {
  const countOf = ({ settings, inputs }) => createWorld(settings, inputs).userCount;
  const written = save(scenarioTemplate(undefined, { positions: file }), 'two.yaml');
  const loads = [
    await load(),
    await loadScenario(written),
    await load(undefined, { demand: { file: save('time,item\n0,a\n1,b\n2,a\n3,c\n') } }),
    await signal('user,a,b\nann,-60,-70\nbob,-70,-60\n'),
  ];
  for (const loaded of loads) {
    expect(countOf(loaded)).toBe(2);
    expect((await loadScenario(loaded.settings)).settings).toEqual(loaded.settings);
  }
  expect(countOf(await signal('a,b\n-60,-70\n-70,-60\n'))).toBe(100);
  const logged = await load(undefined, { demand: { file: save('user,item\nfirst,a\nsecond,b\n') } });
  expect(logged.warnings.join()).not.toContain('users.count');
});

test('users who each have one position need presence always', async () => {
  const text = 'user,time,x,y\na,0,5,20\nb,7,25,20\n';
  expect(await refusal(tracks(text))).toContain('set users.positions.presence to always');
  expect((await tracks(text, { presence: 'always' })).inputs.tracks).toHaveLength(2);
});

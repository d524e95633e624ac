// What a placement policy of the user's own is asked, and what it may answer.
import { describe, expect, test } from 'vitest';
import { checkPlacement } from '../../../lib/controller/placement-answer.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { wire } from '../../../lib/protocol/messages.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { planBasis } from '../../../lib/scenario/plan-basis.js';
import { placeContents } from '../../../lib/inputs/problems/demand.js';
import { copyScenario } from '../../../services/launcher/image/scenario-copy.js';
import { demandInputOf } from '../../../services/provider/planning/demand-input.js';
import { InlinePlanner } from '../../../services/provider/planning/planner.js';
import { sandbox, SMALL } from '../../support/sandbox.js';

describe('an answer', () => {
  const CELLS = [
    { id: 'a', cacheItems: 2, cacheBytes: 10 },
    { id: 'b', cacheItems: 2 },
  ];
  const sizes = new Map(Object.entries({ x: 4, y: 6, z: 7 }));
  const check = (answer) => checkPlacement(CELLS, answer, (id) => sizes.get(id));
  const b = { id: 'b', contents: [] };
  const withA = (contents, ...others) => ({ cells: [b, { id: 'a', contents }, ...others] });

  test('may fill a cache exactly or leave it empty, in any order of cells', () => {
    expect(check({ ...withA(['y', 'x']), load: 3 })).toEqual([['y', 'x'], []]);
  });

  test.each([
    [undefined, 'but got undefined'],
    [null, 'but got null'],
    [[b], 'but got a list'],
    [{ cells: { a: [] } }, 'expected {"cells": ['],
    [{ cells: [null] }, 'cells[0] is null, not a cell'],
    [{ cells: [{ cell: 'a', contents: [] }] }, 'cells[0].id must be a string, but is undefined'],
    [{ cells: [b] }, 'cell "a" is left out'],
    [withA([], { id: 'c', contents: [] }), 'cells[2].id: there is no cell "c"'],
    [withA([], b), 'cell "b" is listed twice'],
    [withA('x'), 'cells[1].contents must be a list of ids, but is "x"'],
    [withA([7]), 'cells[1].contents[0] must be a string, but is 7'],
    [withA(['x', 'constructor']), 'cells[1].contents[1]: there is no content "constructor"'],
    [withA(['x', 'x']), 'cell "a" lists "x" twice'],
    [withA(['x', 'y', 'z']), 'cell "a" lists 3 contents, but cacheItems is 2'],
    [withA(['x', 'z']), 'cell "a" lists 11 bytes, but cacheBytes is 10'],
  ])('%j is invalid: %s', (answer, detail) => {
    expect(check(answer)).toEqual({ reason: 'invalid', detail: expect.stringContaining(detail) });
  });
});

describe('the problem', () => {
  /** After each of these requests has been heard by these cells. */
  async function taskOf(scenario, requests, cells, ...planArguments) {
    const { settings, inputs } = await loadScenario(scenario);
    let task;
    const placer = { place: async (given) => (task = given) };
    const world = createWorld(settings, inputs);
    const planner = new InlinePlanner({ settings, inputs, world }, '', undefined, placer);
    await planner.open();
    const batch = (request, slot) => ({
      zone: 'z',
      slot,
      cells,
      requests: [{ linkCells: [0], linkMbpsPerRb: [1], ...request }],
    });
    await planner.observe(
      requests.map((request, slot) => wire.History.encode(batch(request, slot)).finish()),
    );
    await planner.plan('priced', ...planArguments);
    return task;
  }
  const asSent = (task) => JSON.parse(JSON.stringify(demandInputOf(task)));

  test('is what place reads, with the cells in service and whatever has been requested', async () => {
    const scenario = { ...SMALL, cells: { ...SMALL.cells, cacheBytes: 2e6 } };
    const requests = Array(30).fill({ user: 'guest', content: '__proto__' });
    const inService = ['sbs-1', 'sbs-3', 'new'];
    const task = await taskOf(scenario, requests, ['sbs-1'], undefined, inService);
    const problem = asSent(task);
    expect(Object.keys(problem.users.find(({ id }) => id === 'guest').preferences)).toContain('__proto__');
    const placed = placeContents(problem, { policy: 'local-popularity' });
    expect(placed.cells.map(({ id }) => id)).toEqual(inService);
    const lists = checkPlacement(problem.cells, placed, (id) => task.content(id)?.bytes);
    expect(lists[0]).toContain('__proto__');
    expect(task.content('never-heard-of')).toBeUndefined();
  });

  test('has no more locations than place takes', async () => {
    const task = await taskOf({ ...SMALL, users: { count: 1, locations: 64 } }, [], []);
    const [user] = task.demand.problem.users;
    user.locations.push({ ...user.locations[0], probability: 0.001 });
    const { locations } = asSent(task).users[0];
    expect(locations.map(({ probability }) => probability)).toEqual(Array(64).fill(1 / 64));
  });

  test('on a testbed has every content that there is, and none that has gone', async () => {
    const requests = Array(20)
      .fill(['wanted', 'deleted'])
      .flat()
      .map((content) => ({ user: 'alice', content }));
    const contents = Object.entries({ empty: 0, wanted: 800 }).map(([id, bytes]) => ({ id, bytes }));
    const scenario = { cells: { cacheBytes: 1000 }, testbed: { folder: '.' } };
    const problem = asSent(await taskOf(scenario, requests, ['roof'], { contents, cellIds: ['roof'] }));
    expect(problem.contentBytes).toEqual({ empty: 1, wanted: 800 });
    expect(placeContents(problem).cells).toMatchObject([{ id: 'roof', contents: ['wanted'] }]);
  });
});

describe('the scenario', () => {
  const load = async (box, controller, rest) =>
    (await loadScenario(box.file('s.json', { placement: { controller }, ...rest }))).settings;

  test.each([
    [{}, 'give exactly one of module and stdio'],
    [{ module: 'absent.mjs' }, /placement.controller.module: .*absent.mjs/],
    [{ stdio: ['python3'], options: { a: 1 } }, 'only a module takes options'],
    [{ command: ['python3'] }, 'command'],
  ])('refuses %j', (controller, message) => expect(load(sandbox(), controller)).rejects.toThrow(message));

  test("a plan's basis follows the code, options and arguments, but not paths or timeouts", async () => {
    const basis = async (controller, code = 'first') => {
      const box = sandbox();
      for (const name of ['p.mjs', 'p.py']) box.file(name, code);
      return planBasis(await load(box, controller));
    };
    const [module, stdio] = [{ module: 'p.mjs' }, { stdio: ['python3', 'p.py'] }];
    const distinct = await Promise.all([
      basis(module),
      basis(stdio),
      basis(undefined),
      basis(module, 'second'),
      basis(stdio, 'second'),
      basis({ ...module, options: { a: 1 } }),
      basis({ stdio: [...stdio.stdio, '--fast'] }),
    ]);
    expect(new Set(distinct).size).toBe(7);
    expect([await basis({ ...module, timeoutMs: 5 }), await basis(stdio)]).toEqual(distinct.slice(0, 2));
  });

  test('a deployment carries a module of each kind', async () => {
    const box = sandbox();
    const [place, deliver] = [box.file('a.mjs', ''), box.file('b.mjs', '')];
    const settings = await load(box, { module: place }, { delivery: { controller: { module: deliver } } });
    const { json, inputs } = copyScenario(settings);
    const sourceOf = ({ controller }) => inputs.findLast(({ name }) => name === controller.module).source;
    const { placement, delivery } = JSON.parse(json);
    expect([placement, delivery].map(sourceOf)).toEqual([place, deliver]);
  });
});

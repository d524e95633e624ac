import { expect, test } from 'vitest';
import { createLearner } from '../../../lib/learning/index.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { wire } from '../../../lib/protocol/messages.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';
import { measuredUsers } from '../../../services/agent/driver/measured-users.js';
import { NewRequests } from '../../../services/agent/testbed/new-requests.js';
import { RequestDeduplicator } from '../../../services/scheduler/request-deduplicator.js';
import { buildProblem } from '../../../services/scheduler/slot-problem.js';

const settings = scenarioSchema.parse({ users: { holdSlots: 10 } });
const heard = (user, content, more) => ({ user, content, gainDb: -80, ...more });
const lasting = (user, content) => heard(user, content, { lasting: true });

/** Takes two cells' reports for a slot, and gives what is learnt as "user content links". */
function deduplicated() {
  const own = new RequestDeduplicator();
  return (...cells) => {
    const reports = cells.map(
      (cell) =>
        cell &&
        wire.Report.decode(wire.Report.encode({ txPowerDbm: 20, resourceBlocks: 10, ...cell }).finish()),
    );
    return own
      .sift(reports, buildProblem(reports, ['a', 'b'], settings.radio, 0))
      .flatMap(({ problem: { userIds, contents, linkStart } }) =>
        userIds.map((user, i) => `${user} ${contents[i]} ${linkStart[i + 1] - linkStart[i]}`),
      );
  };
}

test('a request is learnt once, with the links of every cell, however many slots and cells list it', () => {
  const slot = deduplicated();
  const requests = ['x', 'x', 'y'].map((content, i) => heard('u', content, { requestId: `${i}` }));
  const users = [lasting('u', 'x')];
  expect(slot({ users, requests }, { requests })).toEqual(['u x 2', 'u x 2', 'u y 2']);
  expect(slot({ users }, { requests })).toEqual([]);
  expect(slot({ users }, {})).toEqual([]);
});

test('a request has the rates of the slot itself, though the wire leaves out the fields that are 0', () => {
  const cell = {
    resourceBlocks: 10,
    users: [lasting('u', 'x')],
    requests: [heard('u', 'x', { requestId: '1' })],
  };
  const reports = [wire.Report.decode(wire.Report.encode(cell).finish())];
  const solved = buildProblem(reports, ['a'], settings.radio, 0);
  const [, { problem }] = new RequestDeduplicator().sift(reports, solved);
  expect(solved.linkMbpsPerRb[0]).toBeGreaterThan(0);
  expect(problem.linkMbpsPerRb).toEqual(solved.linkMbpsPerRb);
});

test("a driver's request is learnt when it begins, while the scenario's are learnt in each slot", () => {
  const slot = deduplicated();
  const cell = (content) => {
    const links = new Map(['own', 'ue'].map((user) => [user, new Map([['a', { gainDb: -80 }]])]));
    const own = new Map(content && [['own', content]]);
    const cells = [{ id: 'a', txPowerMw: 100, handover: true }];
    const users = measuredUsers(cells, links, new Map([['ue', 'z'], ...own]), own).get('a');
    return { users, requests: users.filter((user) => user.lasting) };
  };
  expect(slot(cell('x'), {})).toEqual(['ue z 1', 'own x 1']);
  expect(slot(cell('x'), {})).toEqual(['ue z 1']);
  // A lost report is not the end of the request.
  expect(slot(undefined, {})).toEqual([]);
  expect(slot(cell('x'), {})).toEqual(['ue z 1']);
  expect(slot(cell('y'), {})).toEqual(['ue z 1', 'own y 1']);
  expect(slot(cell(), {})).toEqual(['ue z 1']);
  expect(slot(cell('y'), {})).toEqual(['ue z 1', 'own y 1']);
});

test('a cell lists a request until a grant answers, even if it is over before the next slot', () => {
  const requests = new NewRequests();
  const waiting = (...ids) => requests.onWaiting({ tickets: ids.map((id) => ({ id, user: id })) });
  const list = () => requests.list((user) => user !== 'far').map(({ requestId }) => requestId);
  waiting('quick', 'slow', 'far');
  waiting('slow');
  expect([list(), list()]).toEqual([
    ['quick', 'slow'],
    ['quick', 'slow'],
  ]);
  waiting('slow', 'late');
  requests.told();
  expect(list()).toEqual(['late']);
});

test('requests that share a slot each weigh as much as one that has a slot to itself', () => {
  const learner = createLearner(settings, {}, createWorld(settings, {}));
  const request = (user) => ({ user, content: user, linkCells: [0], linkMbpsPerRb: [1], distinct: true });
  const slots = [Array(40).fill('many'), ...Array(10).fill(['few'])];
  slots.forEach((users, slot) => learner.observe({ slot, cells: ['sbs-0'], requests: users.map(request) }));
  const [many, few] = learner.observedDemand(() => 1).problem.users.map(({ activity }) => activity);
  expect(many).toBe(1);
  // Both are drawn towards the mean.
  expect(few).toBeGreaterThan(1 / 4);
  expect(few).toBeLessThan(1 / 2);
});

import { expect, test } from 'vitest';
import { Calibration } from '../../../lib/learning/calibration.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import { curveFault, linkModel } from '../../../lib/model/radio/link-model.js';
import { uniform } from '../../../lib/numeric/random.js';
import { scenarioSchema } from '../../../lib/scenario/schema/settings.js';

const radioOf = (radio) => scenarioSchema.parse({ radio }).radio;
const LTE = radioOf({ preset: 'lte' });
const rate = (radio, sinrDb) => linkModel(radio).mbpsPerRb(dbmToMw(sinrDb));
const SINRS_DB = Array.from({ length: 100 }, (_, user) => -3 + 0.4 * user);

/** Each user is granted what one RB is believed to carry, and gets no more than that. */
function run(calibration, slots, trueRate) {
  for (let slot = 0; slot < slots; slot++) {
    const results = SINRS_DB.map((sinrDb, user) => {
      const grantedMbps = rate(calibration.radio, sinrDb);
      const deliveredMbps = Math.min(grantedMbps, trueRate(sinrDb, uniform(1, 2, slot, user)));
      return { sinrDb, weak: false, capacityMbps: grantedMbps, grantedMbps, deliveredMbps };
    });
    calibration.learn(results);
  }
  return calibration;
}

test.each([
  ['a table', LTE],
  ["Shannon's rate", radioOf({ preset: 'paper' })],
])('%s that is twice too high comes down to the truth, and goes back no further than it was', (_, start) => {
  const calibration = run(new Calibration(start), 60, (db) => rate(start, db) / 2);
  const shares = () => [0, 6, 15, 30].map((db) => rate(calibration.radio, db) / rate(start, db));
  for (const share of shares()) expect(Math.abs(share - 0.5)).toBeLessThan(0.04);
  expect(curveFault(calibration.radio.linkCurve.points)).toBeUndefined();
  run(calibration, 200, (db) => 2 * rate(start, db));
  expect(shares()).toEqual([1, 1, 1, 1]);
});

test('a shortfall is judged against what the blocks should carry, not against a rate that the backhaul shaped', () => {
  const calibration = new Calibration(LTE);
  // Half of the believed capacity is granted, and nine tenths of that arrives.
  const result = { sinrDb: 9, weak: false, capacityMbps: 10, grantedMbps: 5, deliveredMbps: 4.5 };
  calibration.learn(Array(100).fill(result));
  expect(calibration.leastFactor).toBe(0.8);
});

test('noise that is as often above as below does not wear the curve down', () => {
  const noisy = (db, draw) => rate(LTE, db + 10 * (draw - 0.5));
  expect(run(new Calibration(LTE), 1000, noisy).leastFactor).toBeGreaterThan(0.9);
});

test('each step is bounded, and so is their sum when nothing arrives', () => {
  const calibration = new Calibration(LTE);
  for (let slot = 0; slot < 150; slot++) {
    const before = calibration.leastFactor;
    expect(run(calibration, 1, () => 0).leastFactor).toBeGreaterThanOrEqual(0.8 * before);
  }
  expect(calibration.leastFactor).toBe(0.02);
  expect(curveFault(calibration.radio.linkCurve.points)).toBeUndefined();
});

test('weak links that deliver nothing raise the floor by bounded steps, and it falls when they deliver', () => {
  const weak = (lost) =>
    SINRS_DB.map((sinrDb, user) => {
      return { sinrDb, weak: true, capacityMbps: 1, grantedMbps: 1, deliveredMbps: Number(user >= lost) };
    });
  const calibration = new Calibration(LTE);
  const floorAfter = (slots, lost) => {
    for (let slot = 0; slot < slots; slot++) calibration.learn(weak(lost));
    return linkModel(calibration.radio).controlFloorDb;
  };
  expect([floorAfter(5, 1), floorAfter(1, 30), floorAfter(50, 30), floorAfter(50, 0)]).toEqual([
    -6, -5.5, 4, -6,
  ]);
});

test.each([
  ['many grants at other SINRs', 40],
  ['a few', 1],
  ['none', 0],
])('corrections that draw no grants come back, beside %s', (_, count) => {
  const calibration = run(new Calibration(LTE), 100, () => 0);
  const lost = { sinrDb: 30, weak: true, capacityMbps: 1, grantedMbps: 1, deliveredMbps: 0 };
  for (let slot = 0; slot < 50; slot++) calibration.learn(Array(101).fill(lost));
  expect([calibration.leastFactor, calibration.marginDb]).toEqual([0.02, 10]);
  const whole = { ...lost, sinrDb: 0, weak: false, deliveredMbps: 1 };
  for (let slot = 0; slot < 700; slot++) calibration.learn(Array(count).fill(whole));
  expect(calibration.radio).toEqual(LTE);
});

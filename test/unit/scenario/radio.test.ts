import { expect, test } from 'vitest';
import { createWorld } from '../../../lib/model/world/index.js';
import { fingerprint } from '../../../lib/scenario/fingerprint.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { loadScenario } from '../../../lib/scenario/load.js';
import { summarise, summaryText } from '../../../services/cli/check-summary.js';
import { refusal, save } from '../inputs/scratch.js';

const check = async (scenario) => summarise(await loadScenario(scenario));
const signal = { file: save('a,b\n-50,-60\n-70,-55\n') };

test.each([
  [{ handoverMs: 100 }, /radio.handoverMs: .*less than slotMs, which is 100/],
  [{ pathLoss: 'street-canyon', userHeightM: 1 }, /radio.userHeightM: .*above 1 m/],
])('refuses the radio %j', async (radio, message) => {
  expect(await refusal(loadScenario({ radio }))).toMatch(message);
});

test.each([
  [{ preset: 'lte', interferenceFactor: 0.5 }, 'interferenceFactor has no effect when radio.preset is lte'],
  [{ carrierGHz: 5 }, 'carrierGHz has no effect when radio.pathLoss is paper'],
  [
    { pathLoss: 'open-office', shadowingDb: 2 },
    'shadowingDb has no effect when radio.pathLoss is open-office',
  ],
  [{ pathLoss: 'open-office', signal }, 'pathLoss has no effect with radio.signal'],
])('warns of the idle key in %j', async (radio, warning) => {
  expect((await loadScenario({ radio })).warnings).toEqual([`radio.${warning}.`]);
});

test('check warns when real powers meet the fitted interference factor', async () => {
  const warned = async (scenario) =>
    (await check(scenario)).warnings.some((warning) => /fitted.*Set radio.preset to lte/.test(warning));
  const testbed = { driver: { command: 'radio' } };
  for (const scenario of [{ radio: { preset: 'paper', signal } }, { radio: { preset: 'paper' }, testbed }])
    expect(await warned(scenario)).toBe(true);
  for (const scenario of [
    { radio: { preset: 'paper' } },
    { radio: { signal } },
    { radio: { signal, interferenceFactor: 1 } },
    { testbed },
  ])
    expect(await warned(scenario)).toBe(false);
});

test('check shows the radio as understood', async () => {
  const text = summaryText(
    await check({ radio: { preset: 'lte', pathLoss: 'street-canyon', fading: 'rayleigh' } }),
  );
  for (const said of [
    'radio: lte',
    'street-canyon at 3.5 GHz, cells 10 m and users 1.5 m high',
    "100% of other cells' power",
    '27 points from -5 to 21 dB',
    '-6 dB with every cell on',
    'Rayleigh fading',
  ])
    expect(text).toContain(said);
});

test("the fingerprint follows what a plan depends on, and is the release's for the paper's radio", () => {
  const named = (scenario) => {
    const settings = settingsOf({ ...scenario, radio: { preset: 'paper', ...scenario.radio } });
    return fingerprint(settings, createWorld(settings), '');
  };
  const curve = (top) => ({
    points: [
      [0, 0],
      [20, top],
    ],
  });
  const office = { pathLoss: 'indoor-office' };
  const different = [
    ...[{}, { preset: 'lte' }, { linkCurve: curve(1) }, { linkCurve: curve(2) }, { controlFloorDb: 0 }].map(
      (radio) => ({ radio }),
    ),
    ...[{}, { pathLoss: 'open-office' }, { carrierGHz: 5 }, { cellHeightM: 4 }, { userHeightM: 4 }].map(
      (keys) => ({ radio: { ...office, ...keys } }),
    ),
    ...[{ believedCurve: curve(1) }, { policy: 'coordinated' }, { policy: 'reuse-3' }].map((delivery) => ({
      delivery,
    })),
  ];
  expect(new Set(different.map(named)).size).toBe(different.length);
  for (const same of [
    {},
    { delivery: { policy: 'max-sinr' } },
    { radio: { fading: 'rayleigh', carrierGHz: 5 } },
  ])
    expect(named(same)).toBe('4f8e1bca02272667');
});

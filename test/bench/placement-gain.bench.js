// The geometric-mean rate of `priced` placement over `paper` placement, both with `priced` delivery.
// The two see the same channels and requests, so the intervals are over paired differences.
import '../support/refuse-stale.js';
import { Runner } from '../../dist/services/experiments/sweep/runner.js';
import { estimate } from '../../dist/services/experiments/sweep/statistics.js';
import { aim, LONG } from './report.js';

const FIRST_SEED = 1001;
const LEAST_GAIN_PERCENT = 7;
/** A loss counts only if the whole interval lies below this. */
const NOISE_PERCENT = -0.1;
const policies = ['priced', 'paper'].map((placement) => ({ name: placement, placement, delivery: 'priced' }));

async function gainsPercent(interferenceFactor, backhauls, seeds, slots) {
  const scenarios = backhauls.map((mbps) => ({
    seed: FIRST_SEED,
    'radio.interferenceFactor': interferenceFactor,
    'cells.backhaulMbps': mbps,
  }));
  const runner = new Runner({ scenarios, policies, slots });
  const ratios = backhauls.map(() => Array(seeds).fill(1));
  for (let seedIndex = 0; seedIndex < seeds; seedIndex++) {
    await runner.run({ seedIndex, scenarios: [...scenarios.keys()] }, ({ scenario, policy, figures }) => {
      ratios[scenario][seedIndex] *= figures.geomeanMbps ** (policy === 0 ? 1 : -1);
    });
  }
  return ratios.map((perSeed) => estimate(perSeed.map((ratio) => 100 * (ratio - 1))));
}

const shown = ({ mean, margin }) => `${mean.toFixed(2)}% ± ${margin.toFixed(2)}`;

const [headline] = await gainsPercent(0.03, [5], LONG ? 20 : 8, 100);
console.log(`The paper's scenario: ${shown(headline)}`);
aim('% gained there', headline.mean, { atLeast: LEAST_GAIN_PERCENT });

const BACKHAULS = [5, 15, 25, 35, 45, 55, 70];
for (const factor of LONG ? [0, 0.03, 1] : []) {
  const gains = await gainsPercent(factor, BACKHAULS, 5, 40);
  gains.forEach((gain, i) => console.log(`interference ${factor}, ${BACKHAULS[i]} Mbit/s: ${shown(gain)}`));
  const least = Math.min(...gains.map(({ mean, margin }) => mean + margin));
  aim('the least of these, at the top of its interval', least, { atLeast: NOISE_PERCENT });
}

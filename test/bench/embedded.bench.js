// How fast the paper's network runs embedded.
import '../support/refuse-stale.js';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startNetwork } from '../../dist/services/launcher/index.js';
import { aim, check, LONG } from './report.js';

const LEAST_SLOTS_PER_S = 200;
const [WARM_UP_SLOTS, SLOTS] = [200, LONG ? 3000 : 1000];

async function measure(name, options) {
  const network = await startNetwork({ scenario: { radio: { preset: 'paper' } }, ...options });
  await network.step(WARM_UP_SLOTS);
  const [startMs, startCpu] = [performance.now(), process.cpuUsage()];
  const { slots, missedSlots, violations } = await network.step(SLOTS);
  const rate = (1000 * slots) / (performance.now() - startMs);
  const { user, system } = process.cpuUsage(startCpu);
  await network.dispose();
  check(`${name}: no slot is missed or broken`, missedSlots + violations === 0);
  console.log(
    `${name}: ${rate.toFixed(0)} slots/s, ${((user + system) / 1000 / slots).toFixed(2)} ms of CPU a slot`,
  );
  return rate;
}

const rate = await measure('embedded', {});
const folder = mkdtempSync(join(tmpdir(), 'cellhaul-bench-'));
try {
  const record = join(folder, 'run.rec');
  await measure('recording', { record });
  console.log(`recording: ${(statSync(record).size / (WARM_UP_SLOTS + SLOTS) / 1000).toFixed(1)} kB a slot`);
} finally {
  rmSync(folder, { recursive: true });
}
aim('slots a second', rate, { atLeast: LEAST_SLOTS_PER_S });

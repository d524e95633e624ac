// The time and peak memory of `cellhaul diff` as recordings grow. Run: node test/bench/diff.js [SLOTS...]
import '../support/refuse-stale.js';
import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { MAIN, Sandbox } from '../support/harness.js';

const SCENARIO = {
  radio: { preset: 'paper' },
  placement: { policy: 'global-popularity' },
  delivery: { policy: 'max-sinr' },
  users: { count: Number(process.env.USERS ?? 100) },
};
const USAGE =
  'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';

const box = new Sandbox();
try {
  for (const slots of process.argv.length > 2 ? process.argv.slice(2).map(Number) : [1_000, 10_000]) {
    // They part only in the last slot, so every slot is compared in full.
    const runs = { a: [], b: [{ slot: slots - 1, type: 'fail-cell', cell: 'sbs-4' }] };
    for (const [name, events] of Object.entries(runs)) {
      const file = box.file(`${name}.json`, { ...SCENARIO, events });
      await box.json(['up', file, '--embedded', `--slots=${slots}`, `--record=${name}.rec`]);
    }
    const { stdout, stderr } = await box.finish(
      box.spawn(process.execPath, ['--import', USAGE, MAIN, 'diff', 'a.rec', 'b.rec', '--json']),
    );
    assert.equal(JSON.parse(stdout).firstSlot, slots - 1);
    const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(stderr);
    const fileMb = statSync(join(box.folder, 'a.rec')).size / 1e6;
    const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
    console.log(
      `${slots} slots, ${fileMb.toFixed(0)} MB each: ${cpuSeconds.toFixed(1)} s of CPU, ${(maxRSS / 1024).toFixed(0)} MiB at the peak`,
    );
  }
} finally {
  await box.close();
}

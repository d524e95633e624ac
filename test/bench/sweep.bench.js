// What sweeps cost, against the first release, whose trials left out the services.
import '../support/refuse-stale.js';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setup as buildReleases } from '../compat/build-releases.js';
import { RELEASES, TODAY } from '../compat/releases.js';

const MOST_RATIO = 1.5;
/** The first release knows no presets, and reads this as today's code does. */
const PAPER = '--set=radio.interferenceFactor=0.03';
const SWEEPS = [
  ['the defaults', '--vary cells.backhaulMbps=5,25,60'],
  ["the paper's plan, 2 seeds", `--plan ${join(RELEASES[0].root, 'deploy/figures/paper.yaml')} --seeds 2`],
  // The nearest to the target, so it gets more turns for each build to meet a quiet spell of the machine.
  ['`priced`, 1,000 slots', '--policies priced --slots 1000 --seeds 4', { repeats: 6 }],
  // The worst case, shown with no target: with next to no solving, the services are the whole cost.
  ['BA 1 alone, 2,000 slots', '--policies ba1 --slots 2000 --seeds 4', { mostRatio: Infinity }],
];

buildReleases();
const out = mkdtempSync(join(tmpdir(), 'cellhaul-bench-'));
function seconds({ main }, flags) {
  const startMs = performance.now();
  execFileSync(process.execPath, [main, 'sweep', ...flags.split(' '), PAPER, '--out', out], {
    stdio: 'pipe',
  });
  return (performance.now() - startMs) / 1000;
}

console.log('| Sweep | First release, s | Now, s | Ratio |\n| --- | --- | --- | --- |');
for (const [name, flags, { mostRatio = MOST_RATIO, repeats = 3 } = {}] of SWEEPS) {
  const runs = Array.from({ length: repeats }, () =>
    [RELEASES[0], TODAY].map((build) => seconds(build, flags)),
  );
  const [before, now] = [0, 1].map((build) => Math.min(...runs.map((run) => run[build])));
  const missed = now > mostRatio * before ? ` MISSED: the target is ${MOST_RATIO}` : '';
  console.log(
    `| ${name} | ${before.toFixed(1)} | ${now.toFixed(1)} | ${(now / before).toFixed(2)} |${missed}`,
  );
  if (missed) process.exitCode = 1;
}
rmSync(out, { recursive: true });

// CPU time and peak memory of placement, up to a city. The memory includes the world and its demand.
import '../support/refuse-stale.js';
import { createLearner } from '../../dist/lib/learning/index.js';
import { place } from '../../dist/lib/placement/index.js';
import { settingsOf } from '../../dist/lib/scenario/schema/implied.js';
import { createWorld } from '../../dist/lib/model/world/index.js';
import { aim, LONG } from './report.js';

const SIZES = [
  { rows: 3, columns: 3, users: 100, contents: 1000, mostS: 1 },
  { rows: 5, columns: 25, users: 610, contents: 10_000, mostS: 5 },
  { rows: 25, columns: 40, users: 10_000, contents: 100_000, mostS: 60 },
].filter(({ users }) => LONG || users < 10_000);
const MOST_MB = 1000;

for (const { rows, columns, users, contents, mostS } of SIZES) {
  const settings = settingsOf({
    radio: { preset: 'paper' },
    cells: { grid: { rows, columns } },
    users: { count: users },
    demand: { contents },
  });
  const { problem } = createLearner(settings, {}, createWorld(settings, {})).demand();
  const [pricedS, paperS] = ['priced', 'paper'].map((policy) => {
    const before = process.cpuUsage();
    place(problem, policy);
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  });
  const peakMb = process.resourceUsage().maxRSS / 1024;
  const size = `${rows * columns} cells`;
  console.log(`${size}, ${users} users, ${contents} contents: paper takes ${paperS.toFixed(2)} s`);
  aim(`${size}: seconds that priced takes`, pricedS, { atMost: mostS });
  aim(`${size}: peak MB`, peakMb, { atMost: MOST_MB });
}

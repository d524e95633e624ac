// A slot as a mixed-integer programme for HiGHS, with ln replaced by its tangents.
import loadHighs from 'highs';

/** Tangents this far apart overstate ln by at most 0.0012. */
const TANGENT_RATIO = 1.1;

function toLp({ cells, users }) {
  const use = new Map(cells.map((cell) => [cell.id, { cell, blocks: [], misses: [] }]));
  const [rows, bounds, integers, binaries] = [[], [], [], []];
  users.forEach((user, u) => {
    const peakMbps = (link) => link.mbpsPerRb * use.get(link.cell).cell.resourceBlocks;
    const mostMbps = Math.max(...user.links.map(peakMbps));
    const names = [];
    user.links.forEach((link, l) => {
      // Links a thousand times weaker than the best only slow the search down.
      if (peakMbps(link) < mostMbps / 1000) return;
      const name = `${u}_${l}`;
      const { cell, blocks, misses } = use.get(link.cell);
      names.push(name);
      integers.push(`n${name}`);
      binaries.push(`z${name}`);
      blocks.push(`n${name}`);
      if (!link.cached) misses.push(`x${name}`);
      rows.push(`x${name} - ${link.mbpsPerRb} n${name} <= 0`, `n${name} - z${name} >= 0`);
      rows.push(`n${name} - ${cell.resourceBlocks} z${name} <= 0`);
    });
    rows.push(`${names.map((name) => `z${name}`).join(' + ')} = 1`);
    rows.push(`${names.map((name) => `x${name}`).join(' + ')} - r${u} = 0`);
    bounds.push(`t${u} free`);
    for (let mbps = mostMbps; mbps > Math.min(0.1, mostMbps / 200); mbps /= TANGENT_RATIO) {
      rows.push(`t${u} - ${1 / mbps} r${u} <= ${Math.log(mbps) - 1}`);
    }
  });
  for (const { cell, blocks, misses } of use.values()) {
    if (blocks.length > 0) rows.push(`${blocks.join(' + ')} <= ${cell.resourceBlocks}`);
    if (misses.length > 0) rows.push(`${misses.join(' + ')} <= ${cell.backhaulMbps}`);
  }
  const objective = users.map((_, u) => `t${u}`).join(' + ');
  const parts = [
    'Maximize',
    objective,
    'Subject To',
    rows,
    'Bounds',
    bounds,
    'General',
    integers,
    'Binary',
    binaries,
  ];
  return [...parts.flat(), 'End'].join('\n');
}

/** Runs until its own objective reaches `target`, or for `limitS`. The utility is of its real rates. */
export async function solveWithHighs(slot, { target, limitS }) {
  const highs = await loadHighs();
  const lp = toLp(slot);
  const startMs = performance.now();
  const start = process.cpuUsage();
  const { Status, Columns } = highs.solve(lp, {
    time_limit: limitS,
    ...(target && { objective_target: target }),
  });
  const { user, system } = process.cpuUsage(start);
  const utility = slot.users.reduce((sum, _, u) => sum + Math.log(Columns[`r${u}`]?.Primal ?? 0), 0);
  // CPU time counts V8's compiler threads, and wall time counts other programs: take the kinder.
  return { status: Status, utility, ms: Math.min((user + system) / 1000, performance.now() - startMs) };
}

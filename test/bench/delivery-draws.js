// Seeded delivery problems of the kinds in test/fixtures/slots, for tests and benchmarks.

function generator(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  const uniform = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return ((Math.imul(state, 0x2c1b3c6d) >>> 0) + 0.5) / 2 ** 32;
  };
  const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  return { uniform, normal, pick: (list) => list[Math.floor(uniform() * list.length)] };
}

/** The paper's radio on a grid 20 m apart. Each user keeps its `links` strongest cells. */
export function drawGrid(seed, options = {}) {
  const { rows = 3, columns = rows, users = 100, links = 16, interference = 0.03 } = options;
  const { resourceBlocks = [100], backhaulMbps = [5], hitChance = 0.14 } = options;
  const { uniform, normal, pick } = generator(seed);
  const noiseMw = 10 ** -17.4 * 20e6;
  const cells = Array.from({ length: rows * columns }, (_, cell) => ({
    id: `sbs-${cell}`,
    resourceBlocks: pick(resourceBlocks),
    backhaulMbps: pick(backhaulMbps),
  }));
  const drawUser = (_, user) => {
    const [x, y] = [uniform() * columns, uniform() * rows];
    const heard = [];
    for (let row = Math.max(0, Math.floor(y) - 5); row < Math.min(rows, y + 5); row++) {
      for (let column = Math.max(0, Math.floor(x) - 5); column < Math.min(columns, x + 5); column++) {
        const distanceM = Math.max(1, 20 * Math.hypot(column + 0.5 - x, row + 0.5 - y));
        const powerDbm = 23 - 37 - 30 * Math.log10(distanceM) + 10 * normal();
        heard.push({ cell: cells[row * columns + column].id, mw: 10 ** (powerDbm / 10) });
      }
    }
    const totalMw = heard.reduce((sum, { mw }) => sum + mw, 0);
    const kept = heard.toSorted((a, b) => b.mw - a.mw).slice(0, links);
    return {
      id: `ue-${user}`,
      links: heard
        .filter((link) => kept.includes(link))
        .map(({ cell, mw }) => ({
          cell,
          mbpsPerRb: 0.2 * Math.log2(1 + mw / (noiseMw + interference * (totalMw - mw))),
          cached: uniform() < hitChance,
        })),
    };
  };
  return { cells, users: Array.from({ length: users }, drawUser) };
}

/** Few enough users and RBs to enumerate. */
export function drawTiny(seed, { cells: cellCount = 3, users = 7, resourceBlocks = 10 } = {}) {
  const { uniform, pick } = generator(seed);
  const [backhaulMbps, hitChance] = [pick([1, 2, 4, 50]), pick([0, 0.15, 0.3, 0.4])];
  const cells = Array.from({ length: cellCount }, (_, i) => ({
    id: `sbs-${i}`,
    resourceBlocks,
    backhaulMbps,
  }));
  const drawLink = ({ id }) => ({
    cell: id,
    mbpsPerRb: 0.1 * 40 ** uniform(),
    cached: uniform() < hitChance,
  });
  return {
    cells,
    users: Array.from({ length: users }, (_, i) => ({ id: `ue-${i}`, links: cells.map(drawLink) })),
  };
}

export const KINDS = {
  'paper-backhaul-5': (seed) => drawGrid(seed),
  'paper-backhaul-25': (seed) => drawGrid(seed, { backhaulMbps: [25] }),
  'paper-backhaul-60': (seed) => drawGrid(seed, { backhaulMbps: [60] }),
  'full-interference-backhaul-5': (seed) => drawGrid(seed, { interference: 1 }),
  'full-interference-backhaul-60': (seed) => drawGrid(seed, { interference: 1, backhaulMbps: [60] }),
  'mixed-cells': (seed) => drawGrid(seed, { resourceBlocks: [25, 50, 100], backhaulMbps: [2, 10, 50, 1000] }),
  'sparse-16-cells-50-users': (seed) => drawGrid(seed, { rows: 4, users: 50 }),
  'district-100-cells': (seed) =>
    drawGrid(seed, { rows: 10, users: 1000, links: 8, backhaulMbps: [20], hitChance: 0.11 }),
};

/** By how many percent the geometric-mean rate of one utility is short of another's. */
export function percentShort(utility, reference, users) {
  return 100 * (1 - Math.exp((utility - reference) / users));
}

// Seeded slots whose users have weights and caps.
import { hash32 } from '../../../lib/numeric/random.js';

export const totalWeight = (users) => users.reduce((total, { weight = 1 }) => total + weight, 0);

/**
 * With a `preset` the links have powers, and otherwise rates. Seeds take turns at having caps on none, half
 * or all of the users, and weights that are equal, near or six orders of magnitude apart.
 */
export function needySlot(seed, { cellCount, userCount, blocks, preset }) {
  let draws = 0;
  const random = () => hash32(seed, draws++) / 2 ** 32;
  const spread = (least, most) => least * (most / least) ** random();
  const cappedShare = [0.5, 1, 0][seed % 3];
  const mostWeight = [1e3, 4, 1, 1e3][seed % 4];
  const cells = Array.from({ length: cellCount }, (_, i) => ({
    id: `c${i}`,
    resourceBlocks: blocks,
    backhaulMbps: blocks * spread(0.02, 1),
  }));
  const users = Array.from({ length: userCount }, (_, i) => {
    const place = random() * cellCount;
    const links = cells
      .map(({ id }, at) => {
        const dbm = -60 - 20 * Math.abs(place - at - 0.5) - 10 * random();
        const quality = preset ? { receivedDbm: dbm } : { mbpsPerRb: 10 ** ((dbm + 60) / 30) };
        return { cell: id, cached: random() < 0.4, ...quality };
      })
      .filter((_, at) => Math.abs(place - at - 0.5) < 2.5);
    const fairMbps = (0.3 * blocks * cellCount) / userCount;
    // A fifth of the caps are the last bytes of a file.
    const maxRateMbps = random() < 0.2 ? spread(8e-5, 0.01) : fairMbps * spread(0.05, 5);
    return {
      id: `u${i}`,
      links,
      weight: spread(1 / mostWeight, mostWeight),
      ...(random() < cappedShare && { maxRateMbps }),
    };
  });
  return { ...(preset && { radio: { preset } }), cells, users, turn: seed };
}

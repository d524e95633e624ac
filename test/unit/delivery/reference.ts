// Slow, plain answers to check the solvers against. They share no code with lib/delivery.

/** The best utility of misses that carry `mbps` each, on one backhaul. */
export function missUtility(misses, backhaulMbps) {
  let left = backhaulMbps;
  const sorted = misses.toSorted((a, b) => a.mbps / a.weight - b.mbps / b.weight);
  return sorted.reduce((sum, { mbps: carried, weight }, i) => {
    const weightLeft = sorted.slice(i).reduce((total, miss) => total + miss.weight, 0);
    const mbps = Math.min(carried, (left * weight) / weightLeft);
    left -= mbps;
    return sum + weight * Math.log(mbps);
  }, 0);
}

/** The best over every way to split the cell's RBs among these links. */
function cellOptimum(cell, links, blocks = cell.resourceBlocks, misses = []) {
  if (links.length === 0) return missUtility(misses, cell.backhaulMbps);
  const [{ mbpsPerRb, cached, weight, maxRateMbps, cost }, ...others] = links;
  let best = -Infinity;
  for (let count = others.length > 0 ? 1 : Math.max(1, blocks); count <= blocks - others.length; count++) {
    const mbps = Math.min(count * mbpsPerRb, maxRateMbps);
    const utility = cached
      ? weight * Math.log(mbps) + cellOptimum(cell, others, blocks - count, misses)
      : cellOptimum(cell, others, blocks - count, [...misses, { mbps, weight }]);
    best = Math.max(best, utility - cost);
  }
  return best;
}

/** The best utility with every user served, less handover costs, by enumeration; -Infinity if they cannot all be. */
export function optimum({ cells, users, handoverCost = 0 }) {
  const options = users.map(({ links, weight = 1, maxRateMbps = Infinity, previousCell }) =>
    links.map((link) => {
      const cost = previousCell && link.cell !== previousCell ? weight * handoverCost : 0;
      return { ...link, weight, maxRateMbps, cost };
    }),
  );
  const known = new Map();
  const worth = (cell, chosen) => {
    const key = cell.id + chosen.map((link) => Number(link.cell === cell.id)).join('');
    const links = chosen.filter((link) => link.cell === cell.id);
    if (!known.has(key)) known.set(key, cellOptimum(cell, links));
    return known.get(key);
  };
  const choose = (chosen) =>
    chosen.length === users.length
      ? cells.reduce((sum, cell) => sum + worth(cell, chosen), 0)
      : Math.max(...options[chosen.length].map((link) => choose([...chosen, link])));
  return choose([]);
}

/** The most users that can be served at once, by matching them to single RBs. */
export function mostServed({ cells, users }) {
  const seats = cells.flatMap((cell) =>
    Array.from({ length: Math.min(cell.resourceBlocks, users.length) }, () => ({ cell, user: undefined })),
  );
  const reaches = (user, cell) =>
    user.links.some(
      (link) => link.cell === cell.id && link.mbpsPerRb > 0 && (link.cached || cell.backhaulMbps > 0),
    );
  const place = (user, tried) =>
    seats.some((seat) => {
      if (tried.has(seat) || !reaches(user, seat.cell)) return false;
      tried.add(seat);
      if (seat.user && !place(seat.user, tried)) return false;
      seat.user = user;
      return true;
    });
  return users.filter((user) => place(user, new Set())).length;
}

/**
 * The utility of a feasible point of P3 without C3.4, so at most its optimum. Proportional response:
 * users bid on links in proportion to what each gave them, and each cell clears its own market.
 */
export function relaxedUtility({ cells, users }, rounds) {
  const offers = users.map(({ links }) =>
    links.map((link) => {
      const cell = cells.find(({ id }) => id === link.cell);
      const peakMbps = cell.resourceBlocks * link.mbpsPerRb;
      return {
        cell,
        peakMbps,
        strain: link.cached ? 0 : peakMbps / cell.backhaulMbps,
        bid: 1 / links.length,
        mbps: 0,
      };
    }),
  );
  const markets = cells.map((cell) => offers.flat().filter((offer) => offer.cell === cell));
  let utility = 0;
  for (let round = 0; round < rounds; round++) {
    for (const market of markets) {
      const total = market.reduce((sum, { bid }) => sum + bid, 0);
      const share = (offer, price) => offer.bid / (total + price * (offer.strain - 1));
      let [low, high] = [0, total];
      for (let i = 0; i < 24; i++) {
        const middle = (low + high) / 2;
        if (market.reduce((sum, offer) => sum + share(offer, middle) * (offer.strain - 1), 0) > 0)
          low = middle;
        else high = middle;
      }
      const air = market.reduce((sum, offer) => sum + share(offer, low), 0);
      const backhaul = market.reduce((sum, offer) => sum + share(offer, low) * offer.strain, 0);
      for (const offer of market) offer.mbps = (share(offer, low) * offer.peakMbps) / Math.max(air, backhaul);
    }
    utility = 0;
    for (const own of offers) {
      const mbps = own.reduce((sum, offer) => sum + offer.mbps, 0);
      for (const offer of own) offer.bid = Math.max(1e-30, offer.mbps / mbps);
      utility += Math.log(mbps);
    }
  }
  return utility;
}

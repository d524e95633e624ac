// Each user takes its fastest link, with a bonus for a cached one. Each cell shares its blocks equally.
export default function decide({ cells, users }, { cacheBonus = 4 }) {
  const worth = (link) => link.mbpsPerRb * (link.cached ? cacheBonus : 1);
  const choose = ({ links }) => links.reduce((best, link) => (worth(link) > worth(best) ? link : best));
  return cells.flatMap(({ id, resourceBlocks }) => {
    const own = users.filter((user) => choose(user).cell === id).slice(0, resourceBlocks);
    const share = Math.floor(resourceBlocks / own.length);
    return own.map((user) => ({ user: user.id, cell: id, resourceBlocks: share }));
  });
}

import { openLog } from '../../lib/inputs/log-rows.js';

/** A log's requests in the order of its lines, the size of each content, and the report. */
export async function requestsIn(file, { pattern, ...keys } = {}) {
  const rows = await openLog(
    { key: 'demand', file, ...keys },
    { cellIds: [], pattern, deal: { seed: 1, userIds: ['dealt'] } },
    false,
  );
  const requests = [];
  await rows.read(([user, timeMs, content]) =>
    requests.push({ user: rows.users.ids[user], content: rows.contents.ids[content], timeMs }),
  );
  const sizes = Object.fromEntries(rows.contents.ids.map((id, i) => [id, rows.sizes?.[i]]));
  return { requests, sizes, report: rows.report };
}

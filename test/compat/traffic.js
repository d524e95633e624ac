// A deployment with downloads and video, as record.js keeps it and as the tests reopen it.
import { restoreRedis } from './dumps.js';
import { KEY } from './site.js';

/** The daemons' flags under which each key is used. `up` starts them with the id of its run. */
const FLAGS = { traffic: [], 'run-traffic': ['--run=kept'] };
export const TRAFFIC_KEYS = Object.keys(FLAGS);
const RESUMED_SLOTS = 4;

export function startTraffic(site, key, ...schedulerFlags) {
  const start = (...args) => site.start(...args, ...FLAGS[key]);
  return {
    scheduler: start('scheduler', '--lockstep', ...schedulerFlags),
    others: [start('traffic', '--lockstep'), start('provider'), site.startAgents()],
  };
}

/** Starts every daemon on a dump of Redis, and returns what the users experience in the next few slots. */
export async function resumeTraffic(site, key, redis) {
  await restoreRedis(site.redis, redis);
  const savedSlot = JSON.parse(redis[KEY + key].state).experience.slot;
  startTraffic(site, key);
  const next = () => site.experiences.filter(({ slot }) => slot > savedSlot).slice(0, RESUMED_SLOTS);
  await site.until('the traffic goes on', () => next().length === RESUMED_SLOTS);
  return next().map(({ slot, afresh, users }) => ({ slot, afresh, users }));
}

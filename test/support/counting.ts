import { populationOf } from '../../lib/figures/population.js';
import { UserTracker } from '../../lib/figures/user-tracker.js';
import { settingsOf } from '../../lib/scenario/schema/implied.js';

/** For slots of users who are in no class. */
export const trackerAt = (minRateMbps: number): UserTracker =>
  new UserTracker(populationOf(settingsOf({ users: { minRateMbps } })));

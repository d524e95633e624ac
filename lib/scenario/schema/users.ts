import { z } from 'zod';
import { LIMITS } from '../../limits.js';
import { tableKeys, timeKeys } from '../../inputs/table/keys.js';
import { classSchema } from './traffic.js';
import { count, path, share, slots } from './values.js';

export const usersSchema = z.strictObject({
  count: count(0, LIMITS.users)
    .default(100)
    .describe('Number of users. Left out, it adds none to those that a file names.'),
  locations: count(1, LIMITS.locationsPerUser).default(4).describe('Places that each user moves between.'),
  minRateMbps: z.number().min(0).max(1e6).default(5).describe('The rate that a user needs.'),
  holdSlots: slots.default(1).describe('Slots in a step: how long a user keeps one place and one request.'),
  staySeconds: z
    .number()
    .positive()
    .max(1e13)
    .optional()
    .describe('How long a user keeps its place. A minute under downloads and video, and otherwise one step.'),
  classes: z
    .record(z.string(), classSchema)
    .optional()
    .describe('Kinds of user, by name, each with its own figures.'),
  walkMps: z
    .number()
    .positive()
    .max(1e3)
    .optional()
    .describe('Users walk between their places at this speed instead of jumping.'),
  activity: z
    .strictObject({
      profile: z.array(share).min(1).max(1440).describe('Share of users active in each equal part of a day.'),
      daySlots: slots.optional().describe('Slots in one day of the profile.'),
    })
    .optional()
    .describe('A daily rhythm. Without it, every user is always active.'),
  positions: z
    .strictObject({
      file: path.describe('A table of users, times and positions, or a movement file such as SUMO or GPX.'),
      ...tableKeys('user', 'time', 'date', 'trip'),
      ...timeKeys,
      presence: z
        .enum(['always', 'trips'])
        .optional()
        .describe('Users are present only during their trips, unless this is "always".'),
      tripGapSeconds: z
        .number()
        .positive()
        .optional()
        .describe('A longer gap between two positions ends a trip.'),
    })
    .optional()
    .describe('Timestamped positions that users follow.'),
});

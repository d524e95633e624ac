import { z } from 'zod';
import { LIMITS } from '../../limits.js';
import { count, share } from './values.js';

const mbps = z.number().positive().max(1e6);

export const trafficSchema = z.strictObject({
  kind: z
    .enum(['saturated', 'downloads', 'video'])
    .default('saturated')
    .describe(
      'saturated: every user takes all that it is given. downloads: files that finish. video: players that can stall.',
    ),
  fileBytes: count(1, 1e13).optional().describe('Size of a download that the log gives no size for.'),
  offeredMbps: z
    .number()
    .min(0)
    .max(1e7)
    .optional()
    .describe('The downloads that arrive in the whole network.'),
  ladderMbps: z
    .array(mbps)
    .min(1)
    .max(LIMITS.ladderRungs)
    .optional()
    .describe('The bitrates of every title, rising.'),
  segmentSeconds: z
    .number()
    .min(0.01)
    .max(3_600)
    .optional()
    .describe('Playing time of one request for video.'),
  bufferSeconds: z.number().positive().max(3_600).optional().describe('The most video that a player holds.'),
  titleSeconds: z
    .number()
    .min(0.01)
    .max(1e6)
    .optional()
    .describe('Length of a title that the log gives no size for.'),
  abr: z.enum(['throughput', 'bola']).optional().describe('How a player chooses its bitrate.'),
});

export const classSchema = z.strictObject({
  share: share.optional().describe('Of all users. Classes without one divide the rest equally.'),
  weight: z
    .number()
    .min(1e-3)
    .max(1e3)
    .optional()
    .describe("What a user's ln Mbit/s counts for. 1 if absent."),
  minRateMbps: z.number().min(0).max(1e6).optional().describe('In place of users.minRateMbps.'),
  maxRateMbps: mbps.optional().describe('The most that a user is sent.'),
  traffic: trafficSchema.optional().describe("In place of the scenario's."),
});

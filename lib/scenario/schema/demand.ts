import { z } from 'zod';
import { LIMITS } from '../../limits.js';
import { tableKeys, timeKeys } from '../../inputs/table/keys.js';
import { count, path } from './values.js';

export const demandSchema = z.strictObject({
  contents: count(1, LIMITS.contents)
    .default(1000)
    .describe('Number of contents, unless a request log names them.'),
  zipf: z.number().min(0).max(10).default(0.8).describe("Skew of each user's preferences; 0 is uniform."),
  trends: z
    .strictObject({
      share: z.number().min(0).max(1).default(0.5).describe('Share of requests that are for these contents.'),
      contents: count(1, LIMITS.trendContents).default(200).describe('How many are alive at any time.'),
      lifeSlots: count(1, 1e9).default(1000).describe('Slots from the appearance of one to its end.'),
    })
    .optional()
    .describe('Adds modelled contents that appear, peak and fade.'),
  contentBytes: z
    .number()
    .positive()
    .max(1e13)
    .default(62_500)
    .describe('Size of a content that the log gives no size for.'),
  file: path
    .optional()
    .describe('A request log to replay. Its users and contents replace the modelled ones.'),
  pattern: z
    .string()
    .min(1)
    .max(2_000)
    .optional()
    .describe('The layout of a line of the log, with a $name for each field, as in the log_format of nginx.'),
  sampleUsers: count(1, LIMITS.users)
    .optional()
    .describe("Keeps this many of the log's users, chosen by the seed. All of them if absent."),
  loop: z
    .boolean()
    .default(false)
    .describe('Makes the logged requests again when they run out. The repeats raise the hit ratio.'),
  replay: z
    .enum(['per-user', 'clock'])
    .default('per-user')
    .describe(
      "per-user: each user makes their next request every step. clock: requests keep the log's timing, the default under downloads and video.",
    ),
  stepSeconds: z
    .number()
    .min(1e-3)
    .max(1e9)
    .optional()
    .describe('Log time that passes in a step of clock replay. Real time if absent.'),
  historyShare: z
    .number()
    .min(0)
    .max(0.99)
    .default(0.2)
    .describe('The earliest share of the log, which is learnt from and never replayed.'),
  unknownSize: z
    .union([z.number(), z.array(z.number()).max(100)])
    .optional()
    .describe('The size, or sizes, that mean "none" in the log. The usual fillers, such as -1, if absent.'),
  ...tableKeys('user', 'content', 'time', 'date', 'cell', 'size', 'method', 'status', 'host', 'query'),
  ...timeKeys,
});

import { z } from 'zod';
import { DELIVERY_POLICIES } from '../../delivery/policies.js';
import { CURVE_RANGE } from '../../inputs/settings.js';
import { LIMITS } from '../../limits.js';
import { PLACEMENT_POLICIES } from '../../placement/policies.js';
import { EVENT_TYPES, PATH_LOSS_MODELS } from '../../model/settings.js';
import { controllerSchema, expectationSchema, placementControllerSchema } from './testing.js';
import { formatKeys, tableKeys } from '../../inputs/table/keys.js';
import { radioDriverSchema } from './driver.js';
import { testbedSchema } from './testbed.js';
import { demandSchema } from './demand.js';
import { trafficSchema } from './traffic.js';
import { usersSchema } from './users.js';
import { count, id, path, share, slots } from './values.js';

const powerDbm = z.number().min(-50).max(100);
const backhaulMbps = z.number().min(0).max(1e7);
const delayMs = z.number().min(0).max(3.6e6);
const heightM = z.number().positive().max(150);
const marker = z.union([z.number(), z.string()]);

const signal = z.strictObject({
  file: path.describe('The table of received powers in dBm.'),
  notHeard: z
    .union([marker, z.array(marker).max(100)])
    .optional()
    .describe('The value, or values, that mean a cell was not heard.'),
  heard: z
    .union([z.number(), z.array(z.number()).max(100)])
    .optional()
    .describe('The value, or values, that look like fillers but are real readings.'),
  metric: z
    .enum(['rsrp', 'carrier'])
    .optional()
    .describe("Whether the powers are RSRP or the whole carrier's, if the headings do not say."),
  cellColumns: z
    .array(z.union([z.string().min(1), z.int().min(1)]))
    .min(1)
    .max(LIMITS.cells)
    .optional()
    .describe(
      'The columns of a wide table that are cells: headings, numbers, ranges such as 1-7, or patterns such as WAP* and *_rsrp.',
    ),
  ...tableKeys('cell', 'signal', 'point', 'user', 'time', 'date'),
});

const within = ([least, most]: number[]): z.ZodNumber => z.number().min(least).max(most);

const curveSection = z.strictObject({
  file: path.optional().describe('A table of SINR in dB and Mbit/s per resource block.'),
  points: z
    .array(z.tuple([within(CURVE_RANGE.sinrDb), within(CURVE_RANGE.mbpsPerRb)]))
    .max(LIMITS.curvePoints)
    .optional()
    .describe('The same as pairs, such as [[-5, 0], [21, 0.75]]. A file replaces them.'),
  ...formatKeys('sinr', 'rate'),
});
const linkCurve = z.union([
  curveSection,
  path.transform((file): z.output<typeof curveSection> => ({ file })),
]);

const radio = z.strictObject({
  preset: z
    .enum(['paper', 'lte'])
    .default('lte')
    .describe(
      "lte: a real stack's link curve and interference. paper: the paper's model, in which both policies default to priced.",
    ),
  linkCurve: linkCurve.optional().describe("The rate at each SINR, in place of the preset's."),
  controlFloorDb: z
    .number()
    .min(-100)
    .max(100)
    .optional()
    .describe("The SINR with every cell on that a link needs, unless it is the user's strongest."),
  bandwidthMHz: z
    .number()
    .positive()
    .max(1e5)
    .default(20)
    .describe('Bandwidth of every cell. Under lte it sets the resource blocks.'),
  resourceBlocks: count(1, LIMITS.resourceBlocks)
    .default(100)
    .describe('Resource blocks that the bandwidth is divided into. Under lte, give only one of the two.'),
  txPowerDbm: powerDbm.default(23).describe('Transmit power of every cell.'),
  interferenceFactor: share
    .default(0.03)
    .describe(
      "Share of other cells' received power that interferes in the paper's model, which giving it chooses.",
    ),
  noiseDbmPerHz: z.number().min(-250).max(-50).default(-174).describe('Noise power density.'),
  pathLoss: z
    .enum(PATH_LOSS_MODELS)
    .default('paper')
    .describe("The paper's path loss, or one of 3GPP TR 38.901."),
  carrierGHz: z.number().min(0.5).max(100).default(3.5).describe('Carrier frequency, for 3GPP path loss.'),
  cellHeightM: heightM
    .optional()
    .describe("Height of the cells' antennas: 10 in a street canyon, 3 indoors."),
  userHeightM: heightM
    .optional()
    .describe("Height of the users' antennas: 1.5 in a street canyon, 1 indoors."),
  pathLossAtOneMetreDb: z.number().min(0).max(200).default(37).describe('Path loss at one metre.'),
  pathLossExponent: z
    .number()
    .min(1)
    .max(10)
    .default(3)
    .describe('Path loss grows by ten times this, in dB, for each tenfold distance.'),
  shadowingDb: z.number().min(0).max(30).default(10).describe('Standard deviation of log-normal shadowing.'),
  linksPerUser: count(1, LIMITS.linksPerUser).default(9).describe('The most cells that hear one user.'),
  sensitivityDbm: z
    .number()
    .min(-250)
    .max(0)
    .default(-120)
    .describe('A link with less received power is not heard.'),
  measurementErrorDb: z
    .number()
    .min(0)
    .max(30)
    .default(0)
    .describe('Standard deviation of the error in each reported gain.'),
  reportAgeSlots: count(0, 1e6).default(0).describe('How many slots old the gains in a report are.'),
  fading: z.enum(['none', 'rayleigh']).default('none').describe('Fast fading, which reports do not show.'),
  handoverMs: z
    .number()
    .min(0)
    .max(3.6e6)
    .default(0)
    .describe('Time in which a user that changes cell receives nothing. 40 under downloads and video.'),
  signal: signal.optional().describe('Measured signal, used instead of the path-loss model.'),
  driver: radioDriverSchema
    .optional()
    .describe('A simulator that measures and delivers for all cells, in lockstep.'),
});

export const cellOverrideSchema = z.strictObject({
  txPowerDbm: powerDbm.optional().describe("This cell's transmit power."),
  resourceBlocks: count(1, LIMITS.resourceBlocks).optional().describe("This cell's resource blocks."),
  cacheItems: count(0, LIMITS.cacheItems).optional().describe("The most contents in this cell's cache."),
  cacheBytes: z.number().min(0).optional().describe("The most bytes in this cell's cache."),
  backhaulMbps: backhaulMbps.optional().describe("This cell's backhaul capacity."),
  backhaulDelayMs: delayMs.optional().describe("The wait for a miss's first byte at this cell."),
  zone: id.optional().describe('The zone that this cell belongs to.'),
});

const cells = z.strictObject({
  grid: z
    .strictObject({
      rows: count(1, LIMITS.cells).default(3).describe('Rows of cells.'),
      columns: count(1, LIMITS.cells).default(3).describe('Columns of cells.'),
      spacingM: z.number().positive().max(1e6).default(20).describe('Distance between neighbours.'),
    })
    .prefault({})
    .describe('Cells on a grid, named sbs-0, sbs-1 and so on.'),
  file: path.optional().describe('A table of sites, used instead of the grid.'),
  within: z
    .strictObject({ south: z.number(), west: z.number(), north: z.number(), east: z.number() })
    .optional()
    .describe("Keep only the sites in this box, in the file's units."),
  limit: count(1, LIMITS.cells).optional().describe('Keep only this many sites, those nearest the middle.'),
  ...tableKeys('id'),
  cacheItems: count(0, LIMITS.cacheItems).default(100).describe('The most contents in each cache.'),
  cacheBytes: z.number().min(0).optional().describe('The most bytes in each cache.'),
  backhaulMbps: backhaulMbps.default(5).describe('Backhaul capacity of each cell.'),
  backhaulDelayMs: delayMs
    .default(0)
    .describe("Under downloads and video, the wait for a miss's first byte."),
  prefetchShare: z
    .number()
    .min(0)
    .max(0.9)
    .default(0.2)
    .describe('Share of the backhaul reserved for filling the cache while it lacks contents.'),
  zones: count(1, LIMITS.cells)
    .default(1)
    .describe('Groups of neighbouring cells, each with its own scheduler.'),
  overrides: z
    .record(z.string(), cellOverrideSchema)
    .default({})
    .describe('Settings of single cells, by id.'),
});

export const DEFAULT_SCHEDULE = '0 3 * * *';

const placement = z.strictObject({
  policy: z
    .enum(PLACEMENT_POLICIES)
    .default('adaptive')
    .describe('How the contents of each cache are chosen.'),
  schedule: z.string().default(DEFAULT_SCHEDULE).describe('When placement runs, as a cron expression.'),
  timeZone: z
    .string()
    .min(1)
    .optional()
    .describe("The schedule's time zone, such as Europe/Paris. The machine's if absent."),
  everySlots: slots.optional().describe('Run placement every so many slots, for emulated days.'),
  warmStart: z.boolean().default(true).describe('Start with caches already filled, as if the night before.'),
  halfLifeSlots: slots.optional().describe('Age at which a request counts half in learnt demand.'),
  controller: placementControllerSchema.optional().describe('A policy of your own, which makes the plans.'),
});

const delivery = z.strictObject({
  policy: z
    .enum(DELIVERY_POLICIES)
    .default('coordinated')
    .describe('How users are given cells and resource blocks.'),
  handoverCost: z
    .number()
    .min(0)
    .max(100)
    .default(0)
    .describe(
      'Utility, in ln Mbit/s, that a change of cell must gain. Under downloads and video, 0 leaves it to the scheduler.',
    ),
  favourLowBuffers: z
    .boolean()
    .optional()
    .describe('Give more weight to viewers who are about to stall. If absent, priced and coordinated do.'),
  reportDeadlineShare: z
    .number()
    .min(0.05)
    .max(0.9)
    .default(0.5)
    .describe('Share of a slot that the scheduler waits for reports.'),
  believedCurve: linkCurve
    .optional()
    .describe("The link curve that the scheduler starts from, if not the radio's."),
  learnFromOutcomes: z
    .boolean()
    .default(true)
    .describe('Correct the curve and margin when delivery keeps falling short of grants.'),
  controller: controllerSchema.optional().describe('A policy of your own. `policy` stands in when it fails.'),
});

export const eventSchema = z.strictObject({
  slot: count(0, 2 ** 31).describe('The slot in which it starts.'),
  type: z.enum(EVENT_TYPES).describe('What happens.'),
  slots: slots.optional().describe('How long it lasts. For good if absent.'),
  cell: id.optional().describe('The cell that it concerns.'),
  share: share.optional().describe('Share of the users or messages that it concerns. All if absent.'),
  content: id.optional().describe('The content that a flash crowd asks for.'),
  backhaulMbps: backhaulMbps.optional().describe('The new backhaul capacity.'),
  delayMs: delayMs.optional().describe('How late messages arrive.'),
});

export const scenarioSchema = z.strictObject({
  seed: count(0, 2 ** 32 - 1)
    .default(1)
    .describe('The same seed gives the same positions, channels and requests.'),
  slotMs: count(1, 3_600_000).default(100).describe('Length of a slot, in which delivery is decided once.'),
  radio: radio.prefault({}).describe('The channel.'),
  cells: cells.prefault({}).describe('The small cells.'),
  users: usersSchema.prefault({}).describe('The users and how they move.'),
  demand: demandSchema.prefault({}).describe('What the users request.'),
  traffic: trafficSchema.prefault({}).describe('How much a request takes, and how it is judged.'),
  placement: placement.prefault({}).describe('What is cached, and when that is decided.'),
  delivery: delivery.prefault({}).describe('Who is served by which cell in each slot.'),
  testbed: testbedSchema.optional().describe('Move real bytes, and take measurements from real radios.'),
  events: z.array(eventSchema).max(LIMITS.events).default([]).describe('Things that happen during the run.'),
  expect: z
    .array(expectationSchema)
    .max(LIMITS.expectations)
    .default([])
    .describe('What a run must show, or `up` exits 1.'),
});

/** A scenario with every default filled in. */
export type Settings = z.output<typeof scenarioSchema>;
/** A scenario as written. */
export type ScenarioInput = z.input<typeof scenarioSchema>;

import { z } from 'zod';
import { DELIVERY_POLICIES } from '../delivery/problem.js';
import { LIMITS } from '../limits.js';
import { PLACEMENT_POLICIES } from '../placement/problem.js';
import { EVENT_TYPES } from '../world/types.js';

const count = (least: number, most: number): z.ZodNumber => z.number().int().min(least).max(most);
const share = z.number().min(0).max(1);
const slots = count(1, 2 ** 31);
const powerDbm = z.number().min(-50).max(100);
const backhaulMbps = z.number().min(0).max(1e7);
const path = z.string().min(1);

const radio = z.strictObject({
  bandwidthMHz: z.number().positive().max(1e5).default(20),
  resourceBlocks: count(1, LIMITS.resourceBlocks).default(100),
  txPowerDbm: powerDbm.default(23),
  interferenceFactor: share.default(0.03),
  noiseDbmPerHz: z.number().min(-250).max(-50).default(-174),
  pathLossAtOneMetreDb: z.number().min(0).max(200).default(37),
  pathLossExponent: z.number().min(1).max(10).default(3),
  shadowingDb: z.number().min(0).max(30).default(10),
  linksPerUser: count(1, LIMITS.linksPerUser).default(9),
  sensitivityDbm: z.number().min(-250).max(0).default(-120),
  signal: z.strictObject({ file: path }).optional(),
});

const cellOverride = z.strictObject({
  txPowerDbm: powerDbm.optional(),
  resourceBlocks: count(1, LIMITS.resourceBlocks).optional(),
  cacheItems: count(0, LIMITS.cacheItems).optional(),
  cacheBytes: z.number().min(0).optional(),
  backhaulMbps: backhaulMbps.optional(),
  zone: z.string().min(1).optional(),
});

const cells = z.strictObject({
  grid: z
    .strictObject({
      rows: count(1, LIMITS.cells).default(3),
      columns: count(1, LIMITS.cells).default(3),
      spacingM: z.number().positive().max(1e6).default(20),
    })
    .prefault({}),
  file: path.optional(),
  cacheItems: count(0, LIMITS.cacheItems).default(100),
  cacheBytes: z.number().min(0).optional(),
  backhaulMbps: backhaulMbps.default(5),
  prefetchShare: z.number().min(0).max(0.9).default(0.2),
  zones: count(1, LIMITS.cells).default(1),
  overrides: z.record(z.string(), cellOverride).default({}),
});

const users = z.strictObject({
  count: count(0, LIMITS.users).default(100),
  locations: count(1, LIMITS.locationsPerUser).default(4),
  minRateMbps: z.number().min(0).max(1e6).default(5),
  holdSlots: slots.default(1),
  walkMps: z.number().positive().max(1e3).optional(),
  activity: z
    .strictObject({ profile: z.array(share).min(1).max(1440), daySlots: slots.optional() })
    .optional(),
  positions: z.strictObject({ file: path }).optional(),
});

const demand = z.strictObject({
  contents: count(1, LIMITS.contents).default(1000),
  zipf: z.number().min(0).max(10).default(0.8),
  contentBytes: z.number().positive().max(1e13).default(62_500),
  file: path.optional(),
});

const placement = z.strictObject({
  policy: z.enum(PLACEMENT_POLICIES).default('priced'),
  schedule: z.string().default('0 3 * * *'),
  timeZone: z.string().optional(),
  everySlots: slots.optional(),
  warmStart: z.boolean().default(true),
  halfLifeSlots: slots.optional(),
});

const delivery = z.strictObject({
  policy: z.enum(DELIVERY_POLICIES).default('priced'),
  handoverCost: z.number().min(0).max(100).default(0),
  reportDeadlineShare: z.number().min(0.05).max(0.9).default(0.5),
});

export const eventSchema = z.strictObject({
  slot: count(0, 2 ** 31),
  type: z.enum(EVENT_TYPES),
  slots: slots.optional(),
  cell: z.string().optional(),
  share: share.optional(),
  content: z.string().min(1).max(LIMITS.idLength).optional(),
  backhaulMbps: backhaulMbps.optional(),
  delayMs: z.number().min(0).max(3.6e6).optional(),
});

export const scenarioSchema = z.strictObject({
  seed: count(0, 2 ** 32 - 1).default(1),
  slotMs: count(1, 3_600_000).default(100),
  radio: radio.prefault({}),
  cells: cells.prefault({}),
  users: users.prefault({}),
  demand: demand.prefault({}),
  placement: placement.prefault({}),
  delivery: delivery.prefault({}),
  events: z.array(eventSchema).max(LIMITS.events).default([]),
});

/** A scenario with every default filled in. */
export type Settings = z.output<typeof scenarioSchema>;
/** A scenario as written. */
export type ScenarioInput = z.input<typeof scenarioSchema>;

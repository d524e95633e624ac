// The JSON lines of a radio driver, as docs/drivers.md describes them.
import { outside } from '../../../lib/protocol/sanity.js';
import { isName } from '../../../lib/testbed/names.js';
import { rsrpToCarrierDb } from '../../../lib/model/radio/channel.js';
import type { Cell } from '../../../lib/model/world/types.js';
import { BYTES_PER_MBPS_MS } from '../../../lib/model/traffic.js';
import type { SlotGrant } from '../radio.js';

export const PROTOCOL_VERSION = 1;
/** The least gain that a line can give. */
export const UNHEARD_DB = -400;
const LONGEST_WARM_UP_MS = 3_600_000;

export interface Capabilities {
  mute: boolean;
  handover: boolean;
  delivered: boolean;
  lockstep: boolean;
  warmUpMs?: number;
}

/** Those of a driver that does not say. */
export const USUAL: Capabilities = { mute: false, handover: true, delivered: false, lockstep: false };

type Body =
  | { type: 'gain'; user: string; gainDb: number; attached: boolean }
  | { type: 'request'; user: string; content: string | null }
  | { type: 'leave'; user: string }
  | { type: 'capabilities'; can: Capabilities }
  | { type: 'delivered'; user: string; bytes: number; slot?: number }
  | { type: 'done'; slot?: number }
  /** One feed may carry every cell's lines. */
  | { type: 'elsewhere' };

/** `atMs` is a trace's. */
export type DriverMessage = Body & { cell?: string; atMs: unknown };

export type Carrier = Pick<Cell, 'txPowerDbm' | 'resourceBlocks'>;

/** That of the cell that a line names or, if none, implies. Undefined for a cell that is not the reader's. */
export type CarrierOf = (cell: string | undefined) => Carrier | undefined;

export const onlyCell =
  (own: Carrier & Pick<Cell, 'id'>): CarrierOf =>
  (cell = own.id) =>
    cell === own.id ? own : undefined;

type Fields = Record<string, unknown>;

/** Ids are text, but an IMSI or a film's number is naturally written without quotes. */
const textOf = (value: unknown): unknown => (Number.isSafeInteger(value) ? String(value) : value);
const isWithin = (value: unknown, least: number, most: number): value is number =>
  typeof value === 'number' && !outside(value, least, most);
const isWhole = (value: unknown, least: number, most: number): value is number =>
  Number.isInteger(value) && isWithin(value, least, most);

function readCapabilities(fields: Fields): Body | string {
  const can = { ...USUAL };
  for (const name of ['mute', 'handover', 'delivered', 'lockstep'] as const) {
    const value = fields[name] ?? USUAL[name];
    if (typeof value !== 'boolean') return `"${name}" is not true or false`;
    can[name] = value;
  }
  const warmUpMs = fields.warmUpMs ?? undefined;
  if (warmUpMs !== undefined && !isWhole(warmUpMs, 1, LONGEST_WARM_UP_MS))
    return `"warmUpMs" is not a whole number from 1 to ${LONGEST_WARM_UP_MS}`;
  return { type: 'capabilities', can: { ...can, warmUpMs } };
}

function readBody(fields: Fields, { txPowerDbm, resourceBlocks }: Carrier): Body | string {
  const { type, rsrpDbm, bytes } = fields;
  if (type === 'capabilities') return readCapabilities(fields);
  const slot = (fields.slot ?? undefined) as number | undefined;
  if ((type === 'done' || type === 'delivered') && !isWhole(slot ?? 0, 0, Infinity))
    return '"slot" is not the number of a slot';
  if (type === 'done') return { type, slot };
  const [user, content] = [textOf(fields.user), textOf(fields.content)];
  if (!isName(user)) return '"user" is not a name';
  if (type === 'leave') return { type, user };
  if (type === 'delivered')
    return isWithin(bytes, 0, Number.MAX_SAFE_INTEGER)
      ? { type, user, bytes, slot }
      : '"bytes" is not a number from 0 up';
  if (type === 'request')
    return content === null || isName(content) ? { type, user, content } : '"content" is not a name or null';
  const receivedDbm =
    fields.receivedDbm ??
    (typeof rsrpDbm === 'number' ? rsrpDbm + rsrpToCarrierDb(resourceBlocks) : undefined);
  const gainDb = fields.gainDb ?? (typeof receivedDbm === 'number' ? receivedDbm - txPowerDbm : undefined);
  return isWithin(gainDb, UNHEARD_DB, 0)
    ? { type: 'gain', user, gainDb, attached: fields.attached === true }
    : '"gainDb" is not a number from -400 to 0, nor does "receivedDbm" or "rsrpDbm" give one';
}

const TYPES: unknown[] = ['gain', 'request', 'leave', 'capabilities', 'delivered', 'done'];

/** The message, or else what is wrong with the line. One that was too long to read is undefined. */
export function parseDriverLine(line: string | undefined, carrierOf: CarrierOf): DriverMessage | string {
  if (line === undefined) return 'it is too long';
  let fields: Fields;
  try {
    fields = Object(JSON.parse(line)) as Fields;
  } catch {
    return 'it is not JSON';
  }
  if (!TYPES.includes(fields.type)) return `"type" is not one of ${TYPES.join(', ')}`;
  const cell = textOf(fields.cell ?? undefined);
  if (cell !== undefined && typeof cell !== 'string') return '"cell" is not a name';
  const carrier = carrierOf(cell);
  const body = carrier ? readBody(fields, carrier) : { type: 'elsewhere' as const };
  return typeof body === 'string' ? body : { ...body, cell, atMs: fields.atMs };
}

export function helloLine(
  { id, txPowerDbm, resourceBlocks }: Pick<Cell, 'id' | 'txPowerDbm' | 'resourceBlocks'>,
  timing: { slotMs: number; staleMs: number },
): { type: string; version: number; cell: string; txPowerDbm: number; resourceBlocks: number } {
  return { type: 'hello', version: PROTOCOL_VERSION, cell: id, txPowerDbm, resourceBlocks, ...timing };
}

export function grantLine(cell: string, { slot, slotMs, fallback, users, bands }: SlotGrant): object {
  return {
    ...{ type: 'grant', cell, slot, slotMs, fallback },
    users: users.map(({ user, content, resourceBlocks, mbps, hit, airtime, waitingBytes }) => {
      // A driver that rounds down to whole bytes would otherwise never send the last one.
      const roundingMbps = waitingBytes ? 0.5 / (slotMs * BYTES_PER_MBPS_MS) : 0;
      return { user, content, resourceBlocks, mbps: mbps + roundingMbps, hit, airtime };
    }),
    bands:
      bands.length > 0 ? bands.map(({ resourceBlocks, muted }) => ({ resourceBlocks, muted })) : undefined,
  };
}

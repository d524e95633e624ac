// What Redis shows of the caches. Both hashes have a field `cell:<id>` per cell, holding JSON.
import { Refusal } from '../../errors.js';
import { sum } from '../../numeric/sum.js';
import type { Content, Plan } from '../messages.js';
import { readOrders, type Order } from '../orders.js';
import { storeKey } from './keys.js';
import type { Fence, Fields, Store } from '../../runtime/store/store.js';

export interface Desired {
  plan: Plan;
  cells: Map<string, Content[]>;
  /** Stored in one write with the plan that follows them. Runs of `up` do not inherit each other's. */
  orders?: { run: string; list: Order[] };
}

export interface Held {
  /** The plan that the agent has acknowledged; 0 for none. */
  planVersion: number;
  cacheVersion: number;
  contents: string[];
  /** As in an Acknowledgement. Each is absent if it is empty. */
  admitted?: string[];
  skipped?: string[];
}

/** The desired contents that a cell has passed over. What it said of another plan does not count. */
export const skippedOf = (desired?: Desired, held?: Held): string[] =>
  (held?.planVersion === desired?.plan.version && held?.skipped) || [];

export const pinsOf = (desired?: Desired): Order[] =>
  desired?.orders?.list.filter(({ kind }) => kind === 'pin') ?? [];

const CELL = 'cell:';
const ORDERS_FORMAT = 1;
const LARGE_WRITE_BYTES = 4 * 2 ** 20;

export const toJsonField = (value: unknown): Uint8Array => Buffer.from(JSON.stringify(value));

/** Undefined for a missing or damaged field, which its owner then rebuilds. */
export function fromJsonField<T>(data: Uint8Array | undefined): T | undefined {
  try {
    return (JSON.parse(Buffer.from(data ?? []).toString()) as T) ?? undefined;
  } catch {
    return undefined;
  }
}

/** A cell's value is never changed in place, and coding those of a large network takes seconds. */
const coded = new WeakMap<object, Uint8Array>();

function toCellField(value: object): Uint8Array {
  if (!coded.has(value)) coded.set(value, toJsonField(value));
  return coded.get(value)!;
}

function toCellFields(cells: Map<string, object>): Fields {
  return new Map([...cells].map(([cell, value]) => [CELL + cell, toCellField(value)]));
}

/** A field that holds what is `expected` is not parsed. */
function fromCellFields<T extends object>(
  fields: Fields,
  expected?: Map<string, T>,
): Map<string, T | undefined> {
  const cells = new Map<string, T | undefined>();
  for (const [field, data] of fields) {
    if (!field.startsWith(CELL)) continue;
    const cell = field.slice(CELL.length);
    const value = expected?.get(cell);
    cells.set(cell, value && Buffer.compare(toCellField(value), data) === 0 ? value : fromJsonField<T>(data));
  }
  return cells;
}

function fromOrdersField(data: Uint8Array | undefined): Pick<Desired, 'orders'> {
  const stored = fromJsonField<{ format: number; run: string; list: unknown }>(data);
  if (!stored) return {};
  if (stored.format > ORDERS_FORMAT)
    throw new Refusal(
      `the stored pins have format ${stored.format}, from a later Cellhaul; upgrade this one`,
    );
  return { orders: { run: stored.run, list: readOrders(stored.list) } };
}

export class CacheState {
  constructor(
    private readonly store: Store,
    private readonly network: string,
  ) {}

  async readDesired(expected?: Desired): Promise<Desired | undefined> {
    const fields = await this.store.read(storeKey(this.network, 'desired'));
    const plan = fromJsonField<Plan>(fields.get('plan'));
    const cells = fromCellFields<Content[]>(fields, expected?.cells);
    const whole = Number.isInteger(plan?.version) && [...cells.values()].every(Array.isArray);
    const orders = fromOrdersField(fields.get('orders'));
    return plan && whole ? { plan, cells: cells as Map<string, Content[]>, ...orders } : undefined;
  }

  writeDesired(fence: Fence, { plan, cells, orders }: Desired): Promise<boolean> {
    const fields = toCellFields(cells).set('plan', toJsonField(plan));
    if (orders) fields.set('orders', toJsonField({ format: ORDERS_FORMAT, ...orders }));
    return this.write(fence, 'desired', fields, 'replace');
  }

  async readHeld(expected?: Map<string, Held>): Promise<Map<string, Held | undefined>> {
    return fromCellFields<Held>(await this.store.read(storeKey(this.network, 'held')), expected);
  }

  writeHeld(fence: Fence, cells: Map<string, Held>, mode: 'replace' | 'merge'): Promise<boolean> {
    return this.write(fence, 'held', toCellFields(cells), mode);
  }

  /**
   * A large write can hold the store up for so long that it seems to have failed, and so can each repeat.
   * It therefore leaves out what is there already.
   */
  private async write(
    fence: Fence,
    name: string,
    fields: Fields,
    mode: 'replace' | 'merge',
  ): Promise<boolean> {
    const key = storeKey(this.network, name);
    if (sum([...fields.values()], (data) => data.length) < LARGE_WRITE_BYTES)
      return this.store.write(fence, key, fields, mode);
    const stored = await this.store.read(key);
    if (mode === 'replace' && [...stored.keys()].some((field) => !fields.has(field)))
      return this.store.write(fence, key, fields, mode);
    const isNew = ([field, data]: [string, Uint8Array]): boolean =>
      !stored.has(field) || Buffer.compare(stored.get(field)!, data) !== 0;
    return this.store.write(fence, key, new Map([...fields].filter(isNew)), 'merge');
  }
}

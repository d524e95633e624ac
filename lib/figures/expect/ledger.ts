// Keeps one measure of each user and cell, to name the worst. Its memory follows users, not slots.
import { LIMITS } from '../../limits.js';
import type { Population } from '../population.js';
import type { SlotRecord } from '../record.js';
import type { Culprit } from '../types.js';
import type { Measure, Sample } from './measures.js';

const NAMED = 5;

class Account {
  /** Of a user: the cell that last had it. */
  cell?: string;
  amount = 0;
  weight = 0;
  mbps = 0;
  /** The first slot of the requests in a row, up to the latest, that got nothing. */
  unservedFrom?: number;
}

export class Ledger {
  private readonly accounts = { users: new Map<string, Account>(), cells: new Map<string, Account>() };

  /** With a `group`, only that one's users count. */
  constructor(
    readonly measure: Measure,
    private readonly population: Population,
    private readonly group?: number,
  ) {}

  add(record: SlotRecord): void {
    const { measure, population, group } = this;
    for (const sample of measure.samples(record, population)) {
      if (group !== undefined && population.groupOf(sample.user!) !== group) continue;
      const user = this.accountOf('users', sample.user);
      if (measure.over === 'changes of cell')
        sample.amount = Number(user?.cell !== undefined && user.cell !== sample.cell);
      if (user) {
        user.cell = sample.cell ?? user.cell;
        user.unservedFrom = sample.mbps === 0 ? (user.unservedFrom ?? record.slot) : undefined;
        this.post(user, sample);
      }
      const cell = this.accountOf('cells', sample.cell ?? user?.cell);
      if (cell) this.post(cell, sample);
    }
  }

  /** The highest, with a `sign` of 1, or the lowest, of those whose value `isToBlame`. Of equals, the slowest. */
  worst(of: 'users' | 'cells', sign: number, isToBlame: (value: number) => boolean): Culprit[] {
    return Array.from(this.accounts[of], ([id, account]) => ({ id, account, value: this.valueOf(account) }))
      .filter(({ value }) => Number.isFinite(value) && isToBlame(value))
      .sort((a, b) => sign * (b.value - a.value) || a.account.mbps - b.account.mbps || (a.id < b.id ? -1 : 1))
      .slice(0, NAMED)
      .map(({ id, value, account: { unservedFrom } }) => ({
        id,
        value,
        ...(unservedFrom !== undefined && { unservedFrom }),
      }));
  }

  /** A testbed's clients name themselves, so there is a limit to how many are followed. */
  private accountOf(of: 'users' | 'cells', id?: string): Account | undefined {
    if (id === undefined) return undefined;
    const accounts = this.accounts[of];
    let account = accounts.get(id);
    if (!account && accounts.size < LIMITS.users) accounts.set(id, (account = new Account()));
    return account;
  }

  private post(account: Account, { amount, weight = 1, mbps = 0 }: Sample): void {
    account.amount =
      this.measure.over === 'most' ? Math.max(account.amount, amount) : account.amount + amount;
    account.weight += weight;
    account.mbps += mbps;
  }

  private valueOf({ amount, weight }: Account): number {
    const { over } = this.measure;
    return over === 'geomean' ? Math.exp(amount / weight) : over ? amount : amount / weight;
  }
}

// Which daemons a network has, whatever runs them.
import { shortHash } from '../../../lib/runtime/short-hash.js';
import { availableParallelism } from 'node:os';
import { createAccounts, type Account } from '../../../lib/protocol/access/accounts.js';
import type { Cell, World } from '../../../lib/model/world/types.js';

export interface Daemon {
  role: 'provider' | 'scheduler' | 'traffic' | 'agent' | 'console';
  /** Tells it from the others of its role: `0`, `<zone>-0` or `<first cell>`. Standbys count on from 1. */
  instance: string;
  /** Its role and instance, fit to be a host, file or unit name. */
  name: string;
  account: Account;
  flags: string[];
  /** A scheduler's. */
  zone?: string;
}

export type Layout = Pick<World, 'cells' | 'zones' | 'hasFiniteTraffic'>;

export interface Shape {
  network: string;
  agentsPerProcess?: number;
  /** How many per zone's scheduler, for the provider and for the traffic service. */
  standbys: number;
  /** Cells that the scenario does not list. Each gets an agent of its own. */
  extraCells?: Pick<Cell, 'id' | 'zone'>[];
}

/** Up to this many cells get a process each; a process costs about 70 MB. */
const MOST_UNPACKED_CELLS = 16;
/** Among few cells, CPU matters less than that one crash spares most of them. */
const [MOST_FEW_CELLS, FEWEST_PROCESSES] = [500, 4];
const CELLS_PER_LARGE_PROCESS = 1_000;

/** Each process works out the users round its own cells, so fewer cost less. One core is the scheduler's. */
export function cellsPerProcess(cellCount: number, cores = availableParallelism()): number {
  if (cellCount <= MOST_UNPACKED_CELLS) return 1;
  const processes =
    cellCount <= MOST_FEW_CELLS
      ? Math.max(cores, FEWEST_PROCESSES)
      : Math.max(cores - 1, Math.ceil(cellCount / CELLS_PER_LARGE_PROCESS));
  return Math.ceil(cellCount / Math.min(processes, MOST_UNPACKED_CELLS));
}

export function packCells<Cell>(cells: readonly Cell[], size = cellsPerProcess(cells.length)): Cell[][] {
  return Array.from({ length: Math.ceil(cells.length / size) }, (_, i) =>
    cells.slice(i * size, (i + 1) * size),
  );
}

/**
 * The order in which to pack many cells: zone by zone, so that a process works out few users beyond its own.
 * Not where volumes outlast a run, since they are named after a process's first cell.
 */
export function packingOrder({ cells, zones }: Pick<World, 'cells' | 'zones'>): readonly Cell[] {
  if (cells.length <= MOST_FEW_CELLS) return cells;
  const place = new Map(zones.map((zone, i) => [zone, i]));
  return [...cells].sort((a, b) => place.get(a.zone)! - place.get(b.zone)!);
}

/** Any text as a short DNS label. Only hashed labels hold `--`, so no two texts share one. */
export function label(text: string): string {
  if (text.length <= 32 && /^[a-z0-9]+(-[a-z0-9]+)*$/.test(text)) return text;
  const words = text
    .slice(0, 20)
    .toLowerCase()
    .match(/[a-z0-9]+/g) ?? ['x'];
  return `${words.join('-')}--${shortHash(10, [text])}`;
}

/** The providers, schedulers, traffic services and agents, and every account, with new passwords. */
export function planDaemons(
  { cells, zones, hasFiniteTraffic }: Layout,
  { network, agentsPerProcess, standbys, extraCells = [] }: Shape,
): { daemons: Daemon[]; accounts: Account[] } {
  const groups = [...packCells(cells, agentsPerProcess), ...extraCells.map((cell) => [cell])];
  const accounts = createAccounts(network, groups, hasFiniteTraffic);
  const daemons: Daemon[] = [];
  const add = (role: Daemon['role'], instance: string, rest: Partial<Daemon> = {}): void => {
    const account = rest.account ?? accounts.find(({ name }) => name === role)!;
    daemons.push({ role, instance, name: `${role}-${label(instance)}`, account, flags: [], ...rest });
  };
  for (let copy = 0; copy <= standbys; copy++) {
    add('provider', `${copy}`);
    if (hasFiniteTraffic) add('traffic', `${copy}`);
    for (const zone of zones) add('scheduler', `${zone}-${copy}`, { zone, flags: [`--zone=${zone}`] });
  }
  for (const account of accounts) {
    const ids = account.cells;
    if (ids) add('agent', ids[0], { account, flags: ids.map((id) => `--cell=${id}`) });
  }
  return { daemons, accounts };
}

import { availableParallelism } from 'node:os';
import { InputError, RunError } from '../../lib/errors.js';
import { OVERLOAD, TIMING } from '../../lib/limits.js';
import type { Cell } from '../../lib/model/world/types.js';
import type { Bus } from '../../lib/runtime/bus/bus.js';
import { NatsBus } from '../../lib/runtime/bus/nats-bus.js';
import type { Server } from '../../lib/runtime/servers.js';
import type { Store } from '../../lib/runtime/store/store.js';
import type { Launch } from './deployment.js';
import type { Daemon } from './image/daemons.js';
import type { Part } from './part.js';

const RESTART_MS = 100;
/** A part that dies this often, each time soon after its start, will not recover. */
const CRASH_LOOP_DEATHS = 5;
/** How a daemon's last words begin. They are the run's error, and are printed as that. */
const LAST_WORDS = /^cellhaul: /;

/** The time between an agent's presence messages, where every second would take the CPU that slots need. */
export function slowerPresenceMs(cellCount: number, cores = availableParallelism()): number | undefined {
  const periods = Math.ceil(cellCount / (cores * OVERLOAD.presencesPerCore));
  return periods > 1 ? Math.min(periods * TIMING.presenceMs, TIMING.longestPresenceMs) : undefined;
}

/** Runs a network on real servers, as processes or containers. A part that dies is started again. */
export abstract class Supervisor<P extends Pick<Part, 'name' | 'lines' | 'deaths' | 'startAfter'>> {
  /** `nats`, `redis`, `provider-0`, `traffic-0`, `scheduler-<zone>-0` and `agent-<first cell>`; standbys count on from 1. */
  readonly parts = new Map<string, P>();
  /** As the host reaches the servers. */
  readonly urls = { nats: '', redis: '' };
  bus!: Bus;
  /** A life shorter than this counts towards a crash loop. */
  protected abstract readonly shortLifeMs: number;

  protected constructor(protected readonly launch: Launch) {}

  abstract close(): Promise<void>;
  /** Fills in `urls`. */
  protected abstract startServers(): Promise<void>;
  protected abstract server(kind: 'NATS' | 'Redis', url: string): Server;

  async openStore(): Promise<Store> {
    const { RedisStore } = await import('../../lib/runtime/store/redis-store.js');
    return new RedisStore(this.server('Redis', this.urls.redis), this.launch.log, this.launch.fail);
  }

  protected async open(): Promise<this> {
    try {
      await this.startServers();
      // A bad address is refused before any daemon starts.
      this.server('Redis', this.urls.redis);
      this.bus = new NatsBus(this.server('NATS', this.urls.nats), this.launch.log, this.launch.fail);
      return this;
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  /** Those of the cells whose agents are ours to start. */
  protected ownCells(cells: readonly Cell[]): Cell[] {
    const external = new Set(this.launch.externalAgents);
    return cells.filter(({ id }) => !external.has(id));
  }

  /** The daemon's command line, with the flags that tie a leader to this run and its pace. */
  protected argsOf({ role, flags }: Daemon): string[] {
    const { run, slots, lockstep, world } = this.launch;
    // As a flag, since a container does not get our variables.
    const presenceMs = process.env.CELLHAUL_PRESENCE_MS || slowerPresenceMs(world.cells.length);
    return [
      role,
      ...flags,
      role === 'agent' && presenceMs !== undefined && `--presence-ms=${presenceMs}`,
      role !== 'agent' && `--run=${run}`,
      role !== 'agent' && lockstep && '--lockstep',
      role === 'scheduler' && slots !== undefined && `--slots=${slots}`,
      role === 'scheduler' && lockstep?.paced && '--paced',
      role === 'scheduler' && lockstep?.paused && '--paused',
    ].filter((flag) => typeof flag === 'string');
  }

  protected forwardLog(part: P): void {
    part.lines.add((line) => LAST_WORDS.test(line) || this.launch.writeLog(`${line}\n`));
  }

  protected supervise(part: P): void {
    const { log, fail, scenario } = this.launch;
    this.parts.set(part.name, part);
    let earlyDeaths = 0;
    // A log line can still come after them.
    let lastWords: string | undefined;
    part.lines.add((line) => LAST_WORDS.test(line) && (lastWords = line));
    part.deaths.add(({ code, signal, lastLine, livedMs }) => {
      const cause = `${part.name}: ${(lastWords ?? lastLine).replace(LAST_WORDS, '')}`;
      lastWords = undefined;
      if (code === 2) return fail(new InputError(cause));
      // The simulator's state went with it.
      if (scenario.settings.radio.driver && part.name.startsWith('agent-'))
        return fail(
          new RunError(signal ? `${part.name} was ended by ${signal}, and its radio driver with it.` : cause),
        );
      earlyDeaths = livedMs < this.shortLifeMs && signal !== 'SIGKILL' ? earlyDeaths + 1 : 0;
      if (earlyDeaths >= CRASH_LOOP_DEATHS) return fail(new RunError(`${cause} (it keeps failing)`));
      log.warn({ part: part.name, code, signal }, `${part.name} ended; starting it again`);
      part.startAfter(RESTART_MS * 2 ** earlyDeaths);
    });
  }
}

import { columnsOf } from '../../../lib/model/heard-users.js';
import { InputError } from '../../../lib/errors.js';
import { TESTBED_LIMITS } from '../../../lib/limits.js';
import { dbmToMw } from '../../../lib/model/radio/channel.js';
import type { World } from '../../../lib/model/world/types.js';
import type { Context, Service } from '../../../lib/protocol/service.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { emulatedRadios, type Radio, type Received, type SlotGrant } from '../radio.js';
import { LockstepDriver, type Answer, type LinkGain } from './lockstep-driver.js';
import { UNHEARD_DB } from './messages.js';
import { measuredUsers } from './measured-users.js';

/** The cells' grants for a slot, until all are in. */
interface Gathering {
  grants: Map<string, SlotGrant>;
  complete(): void;
  answer: Promise<Answer>;
}

/**
 * Every cell's radio under `radio.driver`. The world gives the driver its channel, and the cells their
 * requests and events. The driver measures, carries out the grants, and says what arrived.
 */
export class DrivenRadios implements Service {
  private readonly driver: LockstepDriver;
  private readonly gatherings = new Map<number, Gathering>();
  /** By user and then by cell, the gains that the driver was last given. */
  private readonly channel: Map<number, number>[] = [];
  private latest!: Answer;
  private lastRun: Promise<unknown> = Promise.resolve();
  private view?: { slot: number; users: ReturnType<typeof measuredUsers> };
  private closed = false;

  /** `ready` is called when the driver has made its first measurements. */
  constructor(
    private readonly context: Pick<Context, 'clock' | 'log' | 'fail'>,
    { radio, seed, slotMs }: Settings,
    private readonly world: World,
    private readonly ready: (radioOf: (cell: number) => Radio) => void,
  ) {
    if (world.userCount > TESTBED_LIMITS.driverUsers)
      throw new InputError(
        `radio.driver: a driver serves up to ${TESTBED_LIMITS.driverUsers} users, and the scenario has ${world.userCount}.`,
      );
    const { socket, command, folder, timeoutMs } = radio.driver!;
    const users = Array.from({ length: world.userCount }, (_, user) => world.userId(user));
    const network = { seed, slotMs, resourceBlocks: world.carrierBlocks, cells: world.cells, users };
    const place = socket ? { socket } : { command: command!, folder };
    this.driver = new LockstepDriver(context, place, network, timeoutMs);
  }

  start(): void {
    const emulated = emulatedRadios(this.world);
    this.driver
      .start(this.changedGains(0))
      .then((answer) => {
        this.latest = answer;
        if (!this.closed) this.ready((cell) => this.radioOf(cell, emulated(cell)));
      })
      .catch((error: Error) => this.fail(error));
  }

  close(): Promise<void> {
    this.closed = true;
    return this.driver.close();
  }

  private fail(error: Error): void {
    if (!this.closed) this.context.fail(error);
  }

  private radioOf(cell: number, emulated: Radio): Radio {
    const { id } = this.world.cells[cell];
    return {
      lockstepOnly: true,
      sense: (slot, events) => {
        const conditions = emulated.sense(slot, events);
        if (this.view?.slot !== slot) this.view = { slot, users: this.measure(slot) };
        const users = this.view.users.get(id) ?? [];
        const requests = users.filter(({ lasting }) => lasting);
        const receivedMw = (user: string): number => users.find((heard) => heard.user === user)?.totalMw ?? 0;
        const canMute = this.driver.capabilities(id).mute;
        return {
          ...conditions,
          users: columnsOf(users),
          requests,
          receivedMw,
          canMute,
          trueLinks: undefined,
          idleMw: undefined,
        };
      },
      send: (grant) => this.send(id, grant),
    };
  }

  private measure(slot: number): ReturnType<typeof measuredUsers> {
    const { world, driver } = this;
    const requests = new Map<string, string>();
    const cells = world.cells.flatMap(({ id, txPowerDbm }, cell) => {
      for (const { user, content } of world.heardBy(cell, slot)) requests.set(user, content);
      if (world.conditions(cell, slot).down) return [];
      return [{ id, txPowerMw: dbmToMw(txPowerDbm), handover: driver.capabilities(id).handover }];
    });
    return measuredUsers(
      cells,
      this.latest.links,
      new Map([...requests, ...driver.requests]),
      driver.requests,
    );
  }

  private send(cell: string, grant: SlotGrant): Promise<Received | undefined> {
    const { slot } = grant;
    const { grants, complete, answer } = this.gatherings.get(slot) ?? this.gather(slot);
    grants.set(cell, grant);
    // A change of leader can leave a cell out of a slot.
    for (const [earlier, gathering] of this.gatherings) if (earlier < slot) gathering.complete();
    if (grants.size === this.world.cells.length) complete();
    return answer.then(({ delivered }) => {
      if (!this.driver.capabilities(cell).delivered) return undefined;
      const grantedElsewhere = grant.fallback ? grantedUsers(grants) : undefined;
      return (user) => (grantedElsewhere?.has(user) ? 0 : (delivered.get(user)?.bytes ?? 0));
    });
  }

  private gather(slot: number): Gathering {
    const grants = new Map<string, SlotGrant>();
    let complete!: () => void;
    const completed = new Promise<void>((resolve) => (complete = resolve));
    const run = Promise.all([completed, this.lastRun]).then(async () => {
      this.gatherings.delete(slot);
      return (this.latest = await this.driver.runSlot(slot, this.changedGains(slot), this.inOrder(grants)));
    });
    // After a failure no outcome is sent, since nothing is known of what arrived.
    const answer = new Promise<Answer>(
      (resolve) => void run.then(resolve, (error: Error) => this.fail(error)),
    );
    this.lastRun = answer;
    this.gatherings.set(slot, { grants, complete, answer });
    return { grants, complete, answer };
  }

  /** In the world's order, whichever came first. A user has one cell, so a grant beats a cell in fallback. */
  private inOrder(grants: Map<string, SlotGrant>): Map<string, SlotGrant> {
    const granted = grantedUsers(grants);
    const ordered = new Map<string, SlotGrant>();
    for (const { id } of this.world.cells) {
      const grant = grants.get(id);
      const users = grant?.users.filter(({ user }) => !grant.fallback || !granted.has(user));
      if (grant) ordered.set(id, { ...grant, users: users! });
    }
    return ordered;
  }

  private changedGains(slot: number): LinkGain[] {
    const { world, channel } = this;
    const up = world.cells.map((_, cell) => !world.conditions(cell, slot).down);
    const changed: LinkGain[] = [];
    for (let user = 0; user < world.userCount; user++) {
      const { cells, gainDb } = world.locate(user, slot);
      const before = channel[user] ?? new Map<number, number>();
      const now = (channel[user] = new Map());
      cells.forEach((cell, link) => up[cell] && now.set(cell, Math.min(0, gainDb[link])));
      for (const cell of new Set([...now.keys(), ...before.keys()]))
        if (now.get(cell) !== before.get(cell))
          changed.push({
            cell: world.cells[cell].id,
            user: world.userId(user),
            gainDb: now.get(cell) ?? UNHEARD_DB,
          });
    }
    return changed;
  }
}

function grantedUsers(grants: Map<string, SlotGrant>): Set<string> {
  const granted = [...grants.values()].filter(({ fallback }) => !fallback);
  return new Set(granted.flatMap(({ users }) => users.map(({ user }) => user)));
}

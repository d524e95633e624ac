import { messageOf, Refusal, RunError } from '../errors.js';
import { LIMITS, TIMING } from '../limits.js';
import { describeDenial } from '../runtime/bus/denials.js';
import { faultReasons } from './health.js';
import { subject } from './subjects.js';
import { Timer } from '../runtime/clock.js';
import { listed, printable } from '../runtime/text/phrases.js';
import type { Context } from './service.js';
import { Messenger } from './messenger.js';
import type { wire } from './messages.js';

export type Role = 'scheduler' | 'provider';
export type Action = Pick<
  wire.ICommand,
  | 'replan'
  | 'deliveryPolicy'
  | 'inject'
  | 'withdraw'
  | 'pause'
  | 'step'
  | 'changeCell'
  | 'order'
  | 'reviewAfterSlot'
>;

/** The cells that have neither taken a reply's plan nor rejected it. */
export function silentCellsIn({ pendingCells, refusingCells }: wire.Reply): string[] {
  const refusing = new Set(refusingCells);
  return pendingCells.filter((cell) => !refusing.has(cell));
}

/** A sentence on the cells that rejected a reply's plan, if any did. */
export function rejectionIn({ plan, refusingCells, rejection }: wire.Reply): string | undefined {
  if (refusingCells.length === 0) return undefined;
  const reason = rejection && ` At ${printable(refusingCells[0])}, ${printable(rejection)}.`;
  return `plan ${plan!.version} was rejected by ${listed(refusingCells)}.${reason} Check that every part has the same scenario.`;
}

interface Call {
  id: string;
  role: Role;
  sentMs: number;
  leaderHeard: boolean;
  /** Once one zone's scheduler has carried it out, the zones that have yet to. */
  pendingZones?: string[];
  settle(reply: wire.Reply | Error): void;
}

/** Sends commands to a role's leader, again and again until it replies, or every zone's has. */
export class CommandClient {
  private readonly messenger: Messenger;
  private readonly waiting = new Set<Call>();
  private count = 0;
  private listening = false;

  constructor(private readonly context: Omit<Context, 'fail'>) {
    this.messenger = new Messenger(context);
  }

  /** Rejects with a Refusal when the leader or a server says no, and with a RunError after silence. */
  send(role: Role, action: Action, timeoutMs: number, id?: string): Promise<wire.Reply> {
    const { bus, clock, instance, network } = this.context;
    const command = { id: id ?? `${instance}-${this.count++}`, replyTo: instance, ...action };
    if (!this.listening) this.listen();
    const [resend, deadline] = [new Timer(clock), new Timer(clock)];
    return new Promise((resolve, reject) => {
      const call: Call = {
        id: command.id,
        role,
        sentMs: clock.nowMs(),
        leaderHeard: false,
        settle: (reply: wire.Reply | Error): void => {
          this.waiting.delete(call);
          resend.clear();
          deadline.clear();
          if (reply instanceof Error) reject(reply);
          else if (reply.error) reject(new Refusal(`the ${role} refused: ${reply.error}`));
          else resolve(reply);
        },
      };
      this.waiting.add(call);
      this.messenger.send('command', role, command);
      resend.repeat(TIMING.resendMs, () => {
        const ours = [subject(network, 'command', role), subject(network, 'reply', instance)];
        const denial = bus.denials().find((one) => ours.includes(one.subject));
        if (denial) call.settle(new Refusal(describeDenial(denial)));
        else this.messenger.send('command', role, command);
      });
      deadline.set(timeoutMs, () => {
        const { pendingZones } = call;
        const whose = pendingZones ? listed(pendingZones) : `network "${network}"`;
        const rest = pendingZones ? ', so only the other zones have carried the command out' : '';
        call.settle(new RunError(`no ${role} of ${whose} answered within ${timeoutMs / 1000} s${rest}`));
      });
    });
  }

  close(): void {
    this.messenger.close();
    for (const call of this.waiting) call.settle(new RunError('stopped before the command was answered'));
  }

  private listen(): void {
    this.listening = true;
    this.messenger.on('reply', this.context.instance, (reply) => this.onReply(reply));
    for (const role of ['scheduler', 'provider'])
      this.messenger.on('service', role, (presence) => this.onService(presence));
  }

  /** Nobody can take the lead without the store, and no plan is pushed before it is stored. */
  private onService(presence: wire.Presence): void {
    const leads = presence.epoch > 0;
    const refusal = faultReasons([presence]).find(({ kind, refused }) => refused && kind !== 'history');
    for (const call of this.waiting) {
      if (call.role !== presence.role) continue;
      call.leaderHeard ||= leads;
      const waitedMs = this.context.clock.nowMs() - call.sentMs;
      const leaderless = !call.leaderHeard && waitedMs > 2 * TIMING.presenceMs;
      // Within the first beat, the reply may yet show that the fault is no obstacle.
      const stuck = leads && call.role === 'provider' && waitedMs > TIMING.presenceMs;
      if (refusal && (leaderless || stuck)) call.settle(new Refusal(refusal.text));
    }
  }

  private onReply(reply: wire.Reply): void {
    for (const call of this.waiting) {
      if (call.id !== reply.id) continue;
      if (call.role === 'scheduler') {
        const others = new Set(reply.pendingZones);
        call.pendingZones = call.pendingZones?.filter((zone) => others.has(zone)) ?? reply.pendingZones;
      }
      if (!call.pendingZones?.length) call.settle(reply);
    }
  }
}

/** Carries out each command id once, and repeats its reply to whoever asks again. */
export class CommandServer {
  private readonly seen = new Map<string, { askers: Set<string>; reply?: wire.IReply }>();

  constructor(
    private readonly messenger: Messenger,
    private readonly carryOut: (command: wire.Command) => Promise<wire.IReply>,
  ) {}

  receive(command: wire.Command): void {
    const known = this.seen.get(command.id);
    if (known?.reply) return this.messenger.send('reply', command.replyTo, known.reply);
    if (known) {
      if (known.askers.size < LIMITS.rememberedCommands) known.askers.add(command.replyTo);
      return;
    }
    const entry: { askers: Set<string>; reply?: wire.IReply } = { askers: new Set([command.replyTo]) };
    this.seen.set(command.id, entry);
    if (this.seen.size > LIMITS.rememberedCommands) this.seen.delete(this.seen.keys().next().value!);
    void this.carryOut(command)
      .catch((error: unknown): wire.IReply => {
        // Nothing was carried out, and the cause may be mended before the next try.
        if (error instanceof Refusal) this.seen.delete(command.id);
        return { error: messageOf(error) };
      })
      .then((reply) => {
        entry.reply = { ...reply, id: command.id };
        for (const asker of entry.askers) this.messenger.send('reply', asker, entry.reply);
      });
  }
}

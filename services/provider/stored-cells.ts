import type { wire } from '../../lib/protocol/messages.js';
import { MembershipState } from '../../lib/protocol/state/membership-state.js';
import type { LeaderParts } from './parts.js';
import { Turns } from './turns.js';

/** Keeps the store's joined and retired cells. Its writes never wait for a placement. */
export class StoredCells {
  private readonly state: MembershipState;
  private readonly writes = new Turns();

  constructor(private readonly parts: LeaderParts) {
    this.state = new MembershipState(parts.store, parts.context.network, parts.run);
  }

  async load(): Promise<void> {
    this.parts.enrolment.membership.merge(await this.state.read());
  }

  /** The change is stored before anyone hears of it. A store that refuses it leaves all as it was. */
  change(asked: wire.CellChange): Promise<void> {
    const { context, enrolment, fence, persist, announce } = this.parts;
    return this.writes.take(async () => {
      const { membership } = enrolment;
      const change = enrolment.draft(asked);
      const changes = [...membership.changes.filter(({ cell }) => cell !== change.cell), change];
      await persist('the cells', () => this.state.write(fence, changes), true);
      membership.merge({ run: membership.run, changes });
      announce();
      context.log.info({ cell: change.cell }, change.retired ? 'retired a cell' : 'joined a cell');
    });
  }

  async audit(): Promise<void> {
    const { membership } = this.parts.enrolment;
    const stored = await this.state.read();
    membership.merge(stored);
    if (!membership.isKnownTo(stored) && this.writes.pending === 0)
      await this.writes.take(() => this.state.write(this.parts.fence, membership.changes));
  }
}

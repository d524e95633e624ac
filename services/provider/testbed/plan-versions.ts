import { messageOf } from '../../../lib/errors.js';
import { TESTBED_LIMITS, TESTBED_TIMING } from '../../../lib/limits.js';
import type { Content } from '../../../lib/protocol/messages.js';
import { within, type Clock } from '../../../lib/runtime/clock.js';
import type { Log } from '../../../lib/runtime/log.js';
import type { Catalogue } from './catalogue.js';

const isLarge = ({ bytes }: Content): boolean => bytes > TESTBED_LIMITS.eagerBytes;

/** Finds the hashes that a plan needs. Slots wait for the first plan, so one that takes long is left to the next. */
export class PlanVersions {
  /** Hashes have been found that the last plan went without. */
  late = false;
  private rounds = 0;

  constructor(
    private readonly catalogue: Catalogue,
    private readonly clock: Clock,
    private readonly warn: Log['warn'],
  ) {}

  async of(planned: Content[]): Promise<Map<string, Content>> {
    const round = ++this.rounds;
    const versions = new Map<string, Content>();
    const contents = [...new Map(planned.map((content) => [content.id, content])).values()];
    const describe = async (some: Content[]): Promise<true> => {
      for (const { id, bytes } of some) {
        if (round !== this.rounds) break;
        const version = await this.catalogue
          .describe(id)
          .catch((error: unknown) => this.unreadable(round, id, error));
        // One that has changed size may no longer fit; the next scan sees it.
        if (version?.bytes === bytes) versions.set(id, version);
      }
      return true;
    };
    this.late = false;
    await describe(contents.filter((content) => !isLarge(content)));
    const large = describe(contents.filter(isLarge).sort((a, b) => a.bytes - b.bytes));
    if (!(await within(this.clock, TESTBED_TIMING.planHashMs, large)))
      void large.then(() => (this.late ||= round === this.rounds));
    return new Map(versions);
  }

  close(): void {
    this.rounds++;
  }

  private unreadable(round: number, content: string, error: unknown): undefined {
    if (round === this.rounds) this.warn({ content, cause: messageOf(error) }, 'cannot read a content');
  }
}

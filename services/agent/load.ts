import type { HeardColumns } from '../../lib/model/heard-users.js';
import type { SlotGrant } from './radio.js';

/** What a cell may move in one slot. */
export interface Load extends SlotGrant {
  /** The backhaul that the misses leave. */
  spareMbps: number;
  /** The users of the cell's report, and the grant's gain for each, if it had them. */
  heard: Pick<HeardColumns, 'user' | 'content' | 'need'>;
  /** Of the users with bytes waiting, those whose download or title begins. */
  begun?: Set<string>;
  hitGains?: number[];
  backhaulPrice?: number;
}

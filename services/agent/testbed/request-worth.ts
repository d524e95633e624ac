import type { CellRequest } from '../../../lib/placement/reactions/types.js';
import type { Version } from '../../../lib/testbed/names.js';

export interface HeardRequest extends CellRequest {
  /** Absent if it may not be kept, or is a radio stack's. */
  version?: Version;
  /** What this cell is to send of it. */
  bytes?: number;
}

/** Values a real request by the backhaul that a copy would spare, as an emulated download is valued. */
export class RequestWorth {
  /** Their ratio is how much of a content a request takes: a player asks for one range at a time. */
  private sentBytes = 0;
  private wholeBytes = 0;

  withGain(request: HeardRequest, bytePrice: number): HeardRequest {
    const { version, bytes, gain } = request;
    if (!version || version.bytes <= 0) return request;
    if (bytes !== undefined) {
      this.sentBytes += bytes;
      this.wholeBytes += version.bytes;
    }
    // One that went elsewhere counts only if a copy here would have served it better.
    const sparedBytes = bytes ?? (gain > 0 ? version.bytes * (this.sentBytes / this.wholeBytes || 1) : 0);
    return { ...request, wholeGain: sparedBytes * bytePrice };
  }
}

import { DiscardPolicy, nanos, StorageType } from 'nats';
import type { JetStreamManager, NatsConnection, NatsError, StreamInfo } from 'nats';
import { messageOf, Refusal } from '../../errors.js';
import { LIMITS, TIMING } from '../../limits.js';
import type { Cursor, Stream, StreamPage } from './bus.js';

const STREAM_NOT_FOUND = 10059;
const MESSAGE_NOT_FOUND = 10037;
/** The server's or the account's storage is short, or the account caps a stream's size. */
const NO_ROOM = [10002, 10023, 10047, 10122];
/** A cluster that is electing a leader or waiting for its peers. */
const PASSING = [10004, 10005, 10008, 10009, 10040, 10118, STREAM_NOT_FOUND];
const REFUSED = ['PERMISSIONS_VIOLATION', 'MAX_PAYLOAD_EXCEEDED'];
/** Not a half: a stream that is exactly as large as a round limit leaves no room to write in. */
const SHRINK = 0.4;
const OPTIONS = { timeout: TIMING.requestTimeoutMs, checkAPI: false };

const hasCode = (error: unknown, code: number): boolean => (error as NatsError).api_error?.err_code === code;

const lacksRoom = (error: unknown): boolean =>
  NO_ROOM.some((code) => hasCode(error, code)) || /insufficient storage/.test(messageOf(error));

/**
 * Reads by sequence number instead of through a consumer: the reader's own cursor is then the only
 * state, and there is nothing on the server to notice or rebuild after a restart.
 */
export class JetStream implements Stream {
  private known = false;

  constructor(
    private readonly name: string,
    private readonly subjects: string,
    private readonly replicas: number,
    private readonly connection: () => NatsConnection,
  ) {}

  async append(subject: string, data: Uint8Array, id: string): Promise<void> {
    try {
      if (!this.known) await this.open(await this.connection().jetstreamManager(OPTIONS));
      this.known = true;
      await this.connection().jetstream(OPTIONS).publish(subject, data, { msgID: id });
    } catch (error) {
      this.known = false;
      throw this.explained(error);
    }
  }

  read(after: Cursor, most: number): Promise<StreamPage> {
    return this.readPage(after, most).catch((error) => Promise.reject(this.explained(error)));
  }

  private async readPage(after: Cursor, most: number): Promise<StreamPage> {
    const manager = await this.connection().jetstreamManager(OPTIONS);
    const { created, state } = await this.open(manager);
    // A stream that ends before the cursor lost its tail in a crash; readers skip what they have seen.
    const continues = after.created === created && after.sequence <= state.last_seq;
    const from = Math.max(state.first_seq, continues ? after.sequence + 1 : 1);
    const to = Math.min(state.last_seq, from + most - 1);
    const reads: Promise<Uint8Array[]>[] = [];
    for (let seq = from; seq <= to; seq++) {
      reads.push(
        manager.streams.getMessage(this.name, { seq }).then(
          (message) => [message.data],
          (error) => (hasCode(error, MESSAGE_NOT_FOUND) ? [] : Promise.reject(error)),
        ),
      );
    }
    const records = (await Promise.all(reads)).flat();
    const lost = continues ? to - after.sequence - records.length : 0;
    return { records, cursor: { created, sequence: to }, more: to < state.last_seq, lost };
  }

  private async open(manager: JetStreamManager): Promise<StreamInfo> {
    try {
      return await manager.streams.info(this.name);
    } catch (error) {
      if (!hasCode(error, STREAM_NOT_FOUND)) throw error;
    }
    return this.create(manager, LIMITS.historyStreamBytes);
  }

  /** The server reserves a stream's whole size, so we ask for less until it agrees. */
  private async create(manager: JetStreamManager, bytes: number): Promise<StreamInfo> {
    try {
      return await manager.streams.add({
        name: this.name,
        subjects: [this.subjects],
        storage: StorageType.File,
        discard: DiscardPolicy.Old,
        max_bytes: bytes,
        max_age: nanos(LIMITS.historyStreamDays * 86_400_000),
        num_replicas: this.replicas,
      });
    } catch (error) {
      // Another daemon may have just made it, and taken the room.
      const made = await manager.streams.info(this.name).catch(() => undefined);
      if (made) return made;
      const less = Math.floor(bytes * SHRINK);
      if (!lacksRoom(error) || less < LIMITS.leastHistoryStreamBytes) throw error;
      return this.create(manager, less);
    }
  }

  private explained(error: unknown): unknown {
    const { code, api_error: answer } = error as NatsError;
    if (lacksRoom(error))
      return new Refusal(`JetStream has too little storage (${messageOf(error)}); raise its max_file`);
    if (answer ? !PASSING.includes(answer.err_code!) : REFUSED.includes(code))
      return new Refusal(`JetStream refuses: ${messageOf(error)}`);
    if (answer || code !== '503') return error;
    return this.connection().info?.jetstream
      ? new Error('JetStream does not answer')
      : new Refusal('NATS has no JetStream; start nats-server with --jetstream');
  }
}

import type { ServerResponse } from 'node:http';
import { messageOf } from '../../lib/errors.js';
import { HttpError } from '../../lib/runtime/http/exchange.js';
import { Timer, wallClock } from '../../lib/runtime/clock.js';
import type { Log } from '../../lib/runtime/log.js';
import { CONSOLE_LIMITS } from '../../lib/limits.js';
import type { Source } from './source.js';
import { asksForIdle, stateOf } from './state.js';

const PING_MS = 2_000;

const event = (name: string, value: unknown): string => `event: ${name}\ndata: ${JSON.stringify(value)}\n\n`;

/**
 * Server-sent events. Each frame is whole, and built once for all clients. A client that has not taken
 * its last frame is skipped, so it holds one frame at most, and nothing is built for it.
 */
export class EventStream {
  private readonly clients = new Map<ServerResponse, { key: string; sentMs: number; withIdle: boolean }>();
  private readonly timer = new Timer(wallClock);
  private ticking = false;

  constructor(
    private readonly source: () => Source,
    private readonly log: Log,
  ) {}

  get size(): number {
    return this.clients.size;
  }

  add(response: ServerResponse, query = new URLSearchParams()): void {
    if (this.clients.size >= CONSOLE_LIMITS.streams)
      throw new HttpError(503, `${CONSOLE_LIMITS.streams} event streams are open, which is the limit.`);
    response.writeHead(200, { 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
    if (response.req.method === 'HEAD') return void response.end();
    response.write('retry: 1000\n\n');
    this.clients.set(response, { key: '', sentMs: wallClock.nowMs(), withIdle: asksForIdle(query) });
    response.on('close', () => this.clients.delete(response));
    if (!this.ticking) this.tickAfter(0);
  }

  close(): void {
    this.timer.clear();
    this.clients.clear();
  }

  private tickAfter(delayMs: number): void {
    this.ticking = this.clients.size > 0;
    if (!this.ticking) return;
    this.timer.set(delayMs, () => {
      const startMs = wallClock.nowMs();
      void this.broadcast()
        .catch((error: unknown) => this.log.error({ cause: messageOf(error) }, 'a frame could not be built'))
        .then(() => {
          const restMs = (wallClock.nowMs() - startMs) / CONSOLE_LIMITS.frameDuty;
          this.tickAfter(Math.max(CONSOLE_LIMITS.frameMs, restMs));
        });
    });
  }

  private async broadcast(): Promise<void> {
    const source = this.source();
    const key = JSON.stringify(source.status());
    const frames = new Map<boolean, Buffer>();
    for (const [response, client] of this.clients) {
      if (response.writableLength > 0) continue;
      if (client.key !== key) {
        const { withIdle } = client;
        if (!frames.has(withIdle)) {
          const state = stateOf(source, await source.record(), withIdle);
          frames.set(
            withIdle,
            Buffer.from(event('history', source.series.columns()) + event('state', state)),
          );
        }
        response.write(frames.get(withIdle));
      } else if (wallClock.nowMs() - client.sentMs >= PING_MS) {
        response.write(event('ping', {}));
      } else continue;
      Object.assign(client, { key, sentMs: wallClock.nowMs() });
    }
  }
}

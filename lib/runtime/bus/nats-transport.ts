// The client's own transport leaves a timed-out dial open, waits on a silent link's full send buffer,
// and sends no TLS server name. This one mends those three, and spares each read and write a chain of
// promises. The only other use of the client's internals is `dataOf` in jetstream.ts.
import { createConnection, type Socket } from 'node:net';
import type { ConnectionOptions, NatsConnection } from 'nats';
import { NatsConnectionImpl, setTransportFactory } from 'nats/lib/src/nats-base-client.js';
import { NodeTransport } from 'nats/lib/src/node_transport.js';
import { wallClock } from '../clock.js';
import { serverName } from '../servers.js';
import { Liveness } from './liveness.js';

type DialOptions = ConnectionOptions & { signal?: AbortSignal };
type Address = Parameters<NodeTransport['connect']>[0];

class ClosingTransport extends NodeTransport {
  /** The socket from the start of the dial, and under any TLS. */
  private tcp?: Socket;

  override async connect(address: Address, options: DialOptions): Promise<void> {
    const abort = (): void => void this.close();
    options.signal?.throwIfAborted();
    options.signal?.addEventListener('abort', abort);
    try {
      await super.connect({ ...address, tlsName: serverName(address.hostname) ?? '' }, options);
    } finally {
      options.signal?.removeEventListener('abort', abort);
    }
  }

  override dial({ hostname, port }: Address): Promise<Socket> {
    return new Promise((resolve, reject) => {
      const tcp = createConnection({ host: hostname, port, noDelay: true }, () => resolve(tcp));
      this.tcp = tcp.on('error', reject).on('close', () => reject(new Error('the dial was given up')));
    });
  }

  /** A failed write shows as a closed socket. */
  override send(frame: Uint8Array): void {
    if (!this.isClosed) this.socket?.write(frame);
  }

  /** Takes the open connection's reads away from the client's iterator. */
  readWith(read: (frame: Uint8Array) => void): void {
    this.socket?.removeAllListeners('data').on('data', (frame: Uint8Array) => {
      try {
        read(frame);
      } catch (error) {
        void this.close(error as Error);
      }
    });
  }

  /** Called when pings go unanswered. */
  override disconnect(): void {
    void this.close(new Error('it has stopped answering pings'));
  }

  override async close(error?: Error): Promise<void> {
    await super.close(error);
    this.tcp?.destroy();
  }
}

/** Like the client's `connect`. `signal` gives up a dial that is under way. */
export async function connectNats(options: DialOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new ClosingTransport() });
  const connection = await NatsConnectionImpl.connect(options);
  // The client's own pings take minutes to notice a silent link, and more of them would wake a busy one.
  const { protocol } = connection as NatsConnectionImpl;
  const transport = protocol.transport as ClosingTransport;
  const ping = (): void => void connection.flush().catch(() => {});
  const liveness = new Liveness(wallClock, ping, () => transport.disconnect());
  liveness.heard();
  transport.readWith((frame) => {
    liveness.heard();
    protocol.parser.parse(frame);
  });
  void connection.closed().then(() => liveness.close());
  return connection;
}

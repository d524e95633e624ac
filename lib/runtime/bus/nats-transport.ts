// The client's own transport leaves a timed-out dial open, waits on a silent link's full send buffer,
// and sends no TLS server name. This one mends those three. It extends the client's internals, which is
// why package.json pins the client's version.
import { createConnection, type Socket } from 'node:net';
import type { ConnectionOptions, NatsConnection } from 'nats';
import { NatsConnectionImpl, setTransportFactory } from 'nats/lib/src/nats-base-client.js';
import { NodeTransport } from 'nats/lib/src/node_transport.js';
import { serverName } from '../servers.js';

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
export function connectNats(options: DialOptions): Promise<NatsConnection> {
  setTransportFactory({ factory: () => new ClosingTransport() });
  return NatsConnectionImpl.connect(options);
}

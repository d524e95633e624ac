import { checkServerIdentity, type PeerCertificate } from 'node:tls';
import { credsAuthenticator, ErrorCode, Events } from 'nats';
import type { ConnectionOptions, NatsConnection, NatsError, Subscription } from 'nats';
import { InputError, messageOf } from '../../errors.js';
import { TIMING } from '../../limits.js';
import { Timer, wallClock, within, type Cancel } from '../clock.js';
import { Listeners } from '../listeners.js';
import { throttledWarn, type Log } from '../log.js';
import { describe, hostAndPort, versionError, type Server } from '../servers.js';
import type { Bus, Denial, MessageHandler, Stream } from './bus.js';
import { JetStream } from './jetstream.js';
import { connectNats } from './nats-transport.js';

interface Route {
  listeners: Listeners<[string, Uint8Array]>;
  subscription?: Subscription;
}

/** Given an IP address, the client would check the certificate against `localhost` instead. */
function tlsOptions({ tls, addresses }: Server): ConnectionOptions['tls'] {
  const check = (_name: string, certificate: PeerCertificate): Error | undefined => {
    const errors = addresses.map(({ host }) => checkServerIdentity(host, certificate));
    return errors.includes(undefined) ? undefined : errors[0];
  };
  return Object.assign({ checkServerIdentity: check }, tls);
}

function connectionOptions(server: Server): ConnectionOptions {
  const onlyToken = server.user !== undefined && server.password === undefined;
  return {
    servers: server.addresses.map(hostAndPort),
    ...(onlyToken ? { token: server.user } : { user: server.user, pass: server.password }),
    authenticator: server.creds ? credsAuthenticator(Buffer.from(server.creds)) : undefined,
    tls: server.tls && tlsOptions(server),
    // We dial anew instead. The client's reconnects share one parser, which overload can corrupt.
    reconnect: false,
    // By default, a silent link would take minutes to notice.
    pingInterval: TIMING.pingMs,
    maxPingOut: 2,
    // Dial only the addresses given, by the system's resolver.
    ignoreClusterUpdates: true,
    resolve: false,
    noAsyncTraces: true,
  };
}

/** A NATS connection that keeps trying, from before the server is up until `close`. */
export class NatsBus implements Bus {
  connected = false;
  /** Why the last dial or connection failed. */
  lastFailure?: string;
  private connection?: NatsConnection;
  private closed = false;
  private dialling?: AbortController;
  private everConnected = false;
  private dialMs: number = TIMING.requestTimeoutMs;
  private readonly routes = new Map<string, Route>();
  private readonly denied = new Map<string, Denial & { untilMs: number }>();
  private readonly connectListeners = new Listeners();
  private readonly retry = new Timer(wallClock);
  private readonly warn: Log['warn'];
  private readonly where: { server: string };

  /** `refused` is told when, at the first connection, the server turns down our credentials or is too old. */
  constructor(
    private readonly server: Server,
    private readonly log: Log,
    private readonly refused: (error: Error) => void,
    /** With `noEcho`, the server sends back nothing that this bus published. */
    private readonly options: Pick<ConnectionOptions, 'noEcho'> = {},
  ) {
    this.warn = throttledWarn(log, wallClock);
    this.where = { server: describe(server) };
    void this.dial();
  }

  get maxPayloadBytes(): number {
    return this.connection?.info?.max_payload ?? 2 ** 20;
  }

  publish(subject: string, data: Uint8Array): void {
    if (this.connected && !this.connection?.isClosed()) this.connection?.publish(subject, data);
  }

  subscribe(subject: string, receive: MessageHandler): Cancel {
    // Agents packed into one process share one server-side subscription.
    const route = this.routes.get(subject) ?? { listeners: new Listeners() };
    if (!this.routes.has(subject)) {
      this.routes.set(subject, route);
      this.attach(subject, route);
    }
    const cancel = route.listeners.add(receive);
    return () => {
      cancel();
      if (route.listeners.size > 0 || this.routes.get(subject) !== route) return;
      this.routes.delete(subject);
      route.subscription?.unsubscribe();
    };
  }

  onConnect(listener: () => void): Cancel {
    return this.connectListeners.add(listener);
  }

  denials(): Denial[] {
    for (const [key, { untilMs }] of this.denied) if (untilMs < wallClock.nowMs()) this.denied.delete(key);
    return [...this.denied.values()];
  }

  stream(name: string, subjects: string): Stream {
    const replicas = this.server.addresses.length >= 3 ? 3 : 1;
    return new JetStream(name, subjects, replicas, () => {
      if (!this.connected || !this.connection) throw new Error('NATS is not connected');
      return this.connection;
    });
  }

  async close(): Promise<void> {
    const wasConnected = this.connected;
    this.closed = true;
    this.connected = false;
    this.retry.clear();
    this.dialling?.abort();
    if (!this.connection) return;
    if (wasConnected) await within(wallClock, 500, this.connection.flush()).catch(() => {});
    await within(wallClock, 500, this.connection.close());
  }

  private attach(subject: string, route: Route): void {
    if (!this.connection || this.connection.isClosed()) return;
    // A callback, because the iterator would queue without bound.
    route.subscription = this.connection.subscribe(subject, {
      callback: (error, message) => {
        if (!error) route.listeners.call(message.subject, message.data);
      },
    });
  }

  private async dial(): Promise<void> {
    let connection: NatsConnection;
    try {
      const { signal } = (this.dialling = new AbortController());
      connection = await connectNats({
        ...connectionOptions(this.server),
        ...this.options,
        timeout: this.dialMs,
        signal,
      });
    } catch (error) {
      if (!this.closed) this.dialFailed(error as NatsError);
      return;
    }
    if (this.closed) return connection.close();
    const tooOld = versionError('NATS', this.server, connection.info?.version);
    if (tooOld) {
      void connection.close();
      return this.everConnected ? this.dialAgain(tooOld.message) : this.refused(tooOld);
    }
    this.connection = connection;
    this.dialMs = TIMING.requestTimeoutMs;
    this.denied.clear();
    for (const [subject, route] of this.routes) this.attach(subject, route);
    void this.watch(connection);
    this.connected = this.everConnected = true;
    this.log.info(this.where, 'connected to NATS');
    this.connectListeners.call();
    const error = await connection.closed();
    this.connected = false;
    if (!this.closed) this.dialAgain(error ? messageOf(error) : 'the connection ended');
  }

  private dialFailed(error: NatsError): void {
    if (error.code === ErrorCode.AuthorizationViolation && !this.everConnected) {
      const given =
        (this.server.user ?? this.server.creds) ? 'the credentials' : 'a connection without credentials';
      this.refused(
        new InputError(
          `NATS at ${this.where.server} refused ${given}. Set CELLHAUL_NATS_USER and ` +
            'CELLHAUL_NATS_PASSWORD (or CELLHAUL_NATS_PASSWORD_FILE), or CELLHAUL_NATS_CREDS_FILE.',
        ),
      );
      return;
    }
    // On a machine that is starting a whole network, the slow party is often ourselves.
    if (error.code === ErrorCode.Timeout && !this.everConnected)
      this.dialMs = Math.min(2 * this.dialMs, TIMING.longestDialMs);
    this.dialAgain(messageOf(error.chainedError ?? error));
  }

  private dialAgain(cause: string): void {
    this.lastFailure = cause;
    this.warn({ ...this.where, cause }, `cannot reach NATS at ${this.where.server}; still trying`);
    // Spread out, so that a returning server is not dialled by every cell at once.
    this.retry.set(TIMING.reconnectMs * (1 + Math.random()), () => void this.dial());
  }

  /** A denied subscription stays closed until the next connection. */
  private noteDenial({ operation, subject }: Denial): void {
    const untilMs = operation === 'publish' ? wallClock.nowMs() + TIMING.presenceTimeoutMs : Infinity;
    this.denied.set(`${operation} ${subject}`, { operation, subject, untilMs });
  }

  private async watch(connection: NatsConnection): Promise<void> {
    for await (const { type, data: cause, permissionContext } of connection.status()) {
      if (permissionContext) this.noteDenial(permissionContext);
      if (type === Events.Error && !this.closed)
        this.warn({ ...this.where, cause, ...permissionContext }, 'NATS refused an operation');
    }
  }
}

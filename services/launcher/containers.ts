import { randomBytes } from 'node:crypto';
import type { GenericContainer, StartedNetwork } from 'testcontainers';
import { accountVariables, type Account } from '../../lib/protocol/access/accounts.js';
import { durableRedis, natsAuthorization } from '../../lib/protocol/access/server-config.js';
import { planDaemons, type Daemon } from './image/daemons.js';
import { copyScenario, refusePrograms } from './image/scenario-copy.js';
import { baseImage } from './image/stage.js';
import { InputError, messageOf, RunError } from '../../lib/errors.js';
import { parseServer } from '../../lib/runtime/servers.js';
import { ensureImage, loopbackContainer, openEngine, type Engine } from './container-engine.js';
import { ContainerPart } from './container-part.js';
import type { Deployment, Launch } from './deployment.js';
import { freePort, SERVERS, type ServerName } from './private-servers.js';
import { Supervisor } from './supervisor.js';

const PORTS = { nats: 4222, redis: 6379 };
/** Asked to start or remove a hundred containers at once, the engine gives up on some. */
const AT_ONCE = 4;
const START_WAIT_MS = 120_000;

/** The caller's own account: a test may watch, command or stand in for any part. */
function ownAccount(): Account {
  const password = randomBytes(24).toString('hex');
  const redis = { password, writes: true };
  return { name: 'launcher', natsPassword: password, publish: ['>'], subscribe: ['>'], redis };
}

/** Waits for all the work that was begun, and then throws the first failure. */
async function fewAtOnce<T>(items: T[], work: (item: T) => Promise<unknown> | false): Promise<void> {
  const waiting = [...items];
  const takeTurns = async (): Promise<void> => {
    while (waiting.length > 0) await work(waiting.shift()!);
  };
  for (const result of await Promise.allSettled(Array.from({ length: AT_ONCE }, takeTurns)))
    if (result.status === 'rejected') throw result.reason;
}

/** Each daemon and server in a container, with its own account. */
export class ContainerDeployment extends Supervisor<ContainerPart> implements Deployment {
  readonly mode = 'containers';
  protected readonly shortLifeMs = 10_000;
  protected readonly server = parseServer;
  private readonly prefix = `cellhaul-${randomBytes(4).toString('hex')}`;
  private readonly containerNames: string[] = [];
  private daemons: Daemon[] = [];
  private starting?: Promise<unknown>;
  private closed = false;

  private constructor(
    launch: Launch,
    private readonly engine: Engine,
    private readonly image: string,
    private readonly network: StartedNetwork,
  ) {
    super(launch);
  }

  static async create(launch: Launch): Promise<ContainerDeployment> {
    if (launch.natsUrl || launch.redisUrl)
      throw new InputError('a network in containers starts its own servers. Give no NATS or Redis URL.');
    if (launch.scenario.settings.testbed)
      throw new InputError('a scenario with `testbed` cannot run in containers mode. Use processes.');
    refusePrograms(launch.scenario.settings, 'processes mode');
    const engine = await openEngine();
    const image = await ensureImage(engine);
    const network = await new engine.library.Network().start();
    return new ContainerDeployment(launch, engine, image, network).open();
  }

  /** Resolves when every container has started; calling it again only waits for that. */
  async startServices(): Promise<void> {
    // Schedulers come last, or a slow start would see the first slots run without most cells.
    const last = ({ role }: Daemon): number => Number(role === 'scheduler');
    const waiting = this.daemons.toSorted((a, b) => last(a) - last(b));
    await (this.starting ??= fewAtOnce(waiting, (daemon) => !this.closed && this.startDaemon(daemon)));
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    await this.starting?.catch(() => {});
    for (const part of this.parts.values()) part.release();
    await this.bus?.close();
    // By name, which also finds one that was created and then failed to start.
    const failures: string[] = [];
    const remove = (name: string): Promise<unknown> =>
      this.engine.client.container
        .getById(name)
        .remove({ force: true, v: true })
        .catch(
          (error: { statusCode?: number }) =>
            error.statusCode === 404 || failures.push(`${name}: ${messageOf(error)}`),
        );
    // The servers go last, or every daemon would be dialling them meanwhile.
    await fewAtOnce(this.containerNames.toReversed(), remove);
    await this.network.stop().catch((error: unknown) => {
      throw new RunError(
        `cannot remove the containers named ${this.prefix}-* (${failures[0] ?? messageOf(error)}).`,
      );
    });
  }

  protected async startServers(): Promise<void> {
    const { world, network, agentsPerProcess = 1, standbys = 0 } = this.launch;
    const layout = {
      cells: this.ownCells(world.cells),
      zones: world.zones,
      hasFiniteTraffic: world.hasFiniteTraffic,
    };
    const { daemons, accounts } = planDaemons(layout, { network, agentsPerProcess, standbys });
    const own = ownAccount();
    this.daemons = daemons;
    const start = async (name: ServerName, command: string[], config: string): Promise<void> => {
      // A port of our choosing stays the same when the container starts again.
      const port = await freePort();
      const image = baseImage(name === 'nats' ? 'NATS_IMAGE' : 'REDIS_IMAGE');
      const container = loopbackContainer(this.engine, image, { [PORTS[name]]: port })
        .withCopyContentToContainer([{ content: config, target: '/etc/server.conf', mode: 0o644 }])
        .withCommand([...command, '/etc/server.conf'])
        .withWaitStrategy(this.engine.library.Wait.forLogMessage(SERVERS[name].ready));
      await this.startPart(name, name, container);
      this.urls[name] = `${name}://${own.name}:${own.natsPassword}@127.0.0.1:${port}`;
    };
    const natsConfig = `jetstream { store_dir: "/data" }\n${natsAuthorization([...accounts, own])}`;
    const redisConfig = durableRedis(network, [...accounts, own]);
    await start('nats', ['-c'], natsConfig);
    await start('redis', ['redis-server'], redisConfig);
  }

  private async startDaemon(daemon: Daemon): Promise<void> {
    const { role, instance, name, account } = daemon;
    const { scenario, network, logLevel, lockstep } = this.launch;
    const { json, inputs } = copyScenario(scenario.settings);
    const container = loopbackContainer(this.engine, this.image)
      .withCommand(this.argsOf(daemon))
      .withEnvironment({
        CELLHAUL_NATS: `nats://${this.prefix}-nats`,
        CELLHAUL_REDIS: `redis://${this.prefix}-redis`,
        CELLHAUL_NETWORK: network,
        CELLHAUL_LOG_LEVEL: logLevel,
        CELLHAUL_SCENARIO: '/scenario/scenario.json',
        ...(lockstep && { CELLHAUL_LOCKSTEP: '1' }),
        ...accountVariables(account),
      })
      .withCopyContentToContainer([{ content: json, target: '/scenario/scenario.json', mode: 0o644 }])
      .withCopyFilesToContainer(
        inputs.map((input) => ({ source: input.source, target: `/scenario/${input.name}`, mode: 0o644 })),
      )
      // With no port published, this waits for nothing: the network's own messages tell who is up.
      .withWaitStrategy(this.engine.library.Wait.forAll([]));
    this.forwardLog(await this.startPart(`${role}-${instance}`, name, container));
  }

  private async startPart(name: string, host: string, container: GenericContainer): Promise<ContainerPart> {
    // Peers find it by name. Given an alias, testcontainers would leave it on the default network as well.
    const containerName = `${this.prefix}-${host}`;
    this.containerNames.push(containerName);
    container.withName(containerName).withNetwork(this.network).withStartupTimeout(START_WAIT_MS);
    const started = await container.start().catch((error: unknown) => {
      throw new RunError(`${name} did not start: ${messageOf(error)}`);
    });
    const network = this.engine.client.network.getById(this.network.getId());
    const part = new ContainerPart(name, started.getId(), this.engine, network, this.launch.fail);
    this.supervise(part);
    return part;
  }
}

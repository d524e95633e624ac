import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packingOrder, planDaemons, type Daemon } from './image/daemons.js';
import { nodeFlagsOf } from './node-flags.js';
import { serverFrom } from '../../lib/runtime/environment.js';
import type { Server } from '../../lib/runtime/servers.js';
import type { Deployment, Launch } from './deployment.js';
import { Reaper } from '../../lib/runtime/reaper.js';
import { Part } from './part.js';
import { startPrivateServer, type ServerName } from './private-servers.js';
import { announceRun, createRunFolder } from './run-folder.js';
import { Supervisor } from './supervisor.js';

const MAIN = fileURLToPath(new URL('../cli/main.js', import.meta.url));

/** Each daemon as a child process, on real servers. */
export class ProcessDeployment extends Supervisor<Part> implements Deployment {
  readonly mode = 'processes';
  readonly folder = createRunFolder();
  protected readonly shortLifeMs = 5_000;
  private readonly reaper = new Reaper(this.folder);
  private readonly servers: Part[] = [];
  /** The daemons cannot all listen on one port, and the access log is the run's own. */
  private readonly env: NodeJS.ProcessEnv = {
    ...process.env,
    CELLHAUL_PORT: undefined,
    CELLHAUL_ACCESS_LOG: undefined,
    CELLHAUL_LOCKSTEP: this.launch.lockstep && '1',
  };

  static async create(launch: Launch): Promise<ProcessDeployment> {
    return new ProcessDeployment(launch).open();
  }

  async startServices(): Promise<void> {
    const { scenario, world, network, logLevel, standbys = 0, agentsPerProcess } = this.launch;
    const scenarioFile = join(this.folder, 'scenario.json');
    writeFileSync(scenarioFile, JSON.stringify(scenario.settings));
    announceRun(this.folder, { network, natsUrl: this.urls.nats, redisUrl: this.urls.redis, scenarioFile });
    const common = [`--scenario=${scenarioFile}`, `--network=${network}`, `--log-level=${logLevel}`];
    const layout = {
      cells: this.ownCells(packingOrder(world)),
      zones: world.zones,
      hasFiniteTraffic: world.hasFiniteTraffic,
    };
    for (const daemon of planDaemons(layout, { network, agentsPerProcess, standbys }).daemons)
      this.startDaemon(daemon, common);
  }

  async close(): Promise<void> {
    const daemons = [...this.parts.values()].filter((part) => !this.servers.includes(part));
    await Promise.all(daemons.map((part) => part.stop()));
    await this.bus?.close();
    await Promise.all(this.servers.map((part) => part.stop('SIGKILL')));
    await this.reaper.close();
  }

  protected async startServers(): Promise<void> {
    await this.useServer('nats', this.launch.natsUrl);
    await this.useServer('redis', this.launch.redisUrl);
  }

  protected server(kind: 'NATS' | 'Redis', url: string): Server {
    return serverFrom(kind, url, this.env);
  }

  private async useServer(name: ServerName, url: string | undefined): Promise<void> {
    const variable = `CELLHAUL_${name.toUpperCase()}`;
    if (!url) {
      const server = await startPrivateServer(name, this.folder, this.reaper);
      this.servers.push(server.part);
      this.supervise(server.part);
      url = server.url;
      // Certificates meant for another server would lock us out of our own.
      for (const key of Object.keys(this.env)) if (key.startsWith(`${variable}_`)) delete this.env[key];
    }
    this.env[variable] = this.urls[name] = url;
  }

  private startDaemon(daemon: Daemon, common: string[]): void {
    const { role, instance } = daemon;
    const args = [...nodeFlagsOf(daemon, this.launch.world), MAIN, ...this.argsOf(daemon), ...common];
    if (role === 'agent') args.push(`--state-dir=${join(this.folder, 'agents')}`);
    const command = { program: process.execPath, args, env: this.env };
    const part = new Part(`${role}-${instance}`, command, this.reaper);
    this.forwardLog(part);
    this.supervise(part);
    part.start();
  }
}

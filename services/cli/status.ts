import { setTimeout as delay } from 'node:timers/promises';
import { Refusal, RunError } from '../../lib/errors.js';
import { TIMING } from '../../lib/limits.js';
import { Directory } from '../../lib/figures/observer/directory.js';
import { isReacting } from '../../lib/placement/index.js';
import { verdictOn, type Reason, type Verdict } from '../../lib/protocol/health.js';
import { authorshipOf, type Authorship, type wire } from '../../lib/protocol/messages.js';
import { appliesAt } from '../../lib/protocol/orders.js';
import { serverFrom } from '../../lib/runtime/environment.js';
import type { Context } from '../../lib/protocol/service.js';
import { CacheState, skippedOf, type Desired, type Held } from '../../lib/protocol/state/cache-state.js';
import { RedisStore } from '../../lib/runtime/store/redis-store.js';
import type { NetworkFlags } from './flags.js';
import { formatTable } from '../../lib/runtime/text/table.js';
import { serverUrls, withConnection } from './connection.js';
import { makerOf, standInLine } from './plan-words.js';
import { byReason } from './summary.js';

interface ServiceStatus {
  name: string;
  state: string;
  epoch: number;
  dropped: Record<string, number>;
}

interface CellStatus {
  id: string;
  /** As the agent gives it, or `silent`. */
  state: string;
  /** The rest is what Redis shows, or null. */
  planVersion: number | null;
  desired: number | null;
  held: number | null;
  /** Held and desired. */
  planned: number | null;
  /** Held by the cell's own choice. The rest of `held` is left over from older plans. */
  admitted: number | null;
  /** Desired, and still to be fetched. */
  missing: number | null;
  /** Desired, but the cell prefers other contents. */
  skipped: number | null;
  dropped: Record<string, number>;
}

interface PinStatus {
  content: string;
  cells: string[];
  /** Those of them that do not hold it. */
  missingCells: string[];
}

export interface Status extends Verdict {
  network: string;
  slot: number | null;
  redisReachable: boolean;
  plan: ({ version: number; policy: string; plannedAt: string } & Authorship) | null;
  /** With a placement controller: its faults since the leading provider started, by reason. */
  placementFaults?: Record<string, number>;
  /** How many requests the provider has learnt from. */
  requests: number | null;
  schedulers: ServiceStatus[];
  providers: ServiceStatus[];
  /** Absent if the scenario needs none, and none runs. */
  traffic?: ServiceStatus[];
  cells: CellStatus[];
  /** Absent if there are none. */
  pins?: PinStatus[];
}

const REACTION_COLUMNS = ['planned', 'admitted', 'skipped'] as const;
const NAME_ORDER = new Intl.Collator('en', { numeric: true });

const serviceStatus = ({ name, state, epoch, dropped }: wire.Presence): ServiceStatus => ({
  name,
  state,
  epoch,
  dropped,
});

function pinsOf(desired?: Desired, held?: Map<string, Held | undefined>): Pick<Status, 'pins'> {
  const orders = desired?.orders?.list.filter(({ kind }) => kind === 'pin') ?? [];
  const pins = [...new Set(orders.map(({ content }) => content))].map((content) => {
    const own = orders.filter((order) => order.content === content);
    const cells = [...desired!.cells.keys()]
      .filter((cell) => own.some((order) => appliesAt(order, cell)))
      .sort(NAME_ORDER.compare);
    return {
      content,
      cells,
      missingCells: cells.filter((cell) => !held?.get(cell)?.contents.includes(content)),
    };
  });
  return pins.length > 0 ? { pins } : {};
}

async function survey(context: Context, redisUrl: string, patient: boolean): Promise<Status> {
  const store = new RedisStore(serverFrom('Redis', redisUrl), context.log, context.fail);
  const directory = new Directory(context);
  directory.start();
  const startMs = context.clock.nowMs();
  const waitFor = async (holds: () => boolean, mostMs: number): Promise<void> => {
    while (!holds() && context.clock.nowMs() - startMs < mostMs) await delay(TIMING.reconnectMs);
  };
  await delay(TIMING.surveyMs);
  await waitFor(() => store.connections > 0, TIMING.requestTimeoutMs);
  // A part that is slow to answer is not yet silent.
  if (patient) await waitFor(() => verdictOn(directory.live()).healthy, TIMING.presenceTimeoutMs);
  const state = new CacheState(store, context.network);
  const observed: Reason[] = [];
  const [desired, held] = await Promise.all([state.readDesired(), state.readHeld()]).catch(
    (error: unknown) => {
      const refused = error instanceof Refusal;
      const text = refused
        ? `This command cannot read the plan: ${error.message}.`
        : 'Redis is unreachable from here.';
      observed.push({ kind: 'store', text, refused });
      return [];
    },
  );
  await store.close();
  directory.close();

  const agents = new Map(directory.live('agent').map((agent) => [agent.name, agent]));
  const [schedulers, providers] = [directory.live('scheduler'), directory.live('provider')];
  const traffic = directory.live('traffic');
  const showsTraffic = traffic.length > 0 || schedulers.some(({ needsTraffic }) => needsTraffic);
  if (directory.live().length === 0) {
    throw new RunError(`nothing is running on network "${context.network}". Check --network and --nats.`);
  }
  const ids = [...new Set([...(desired?.cells.keys() ?? []), ...agents.keys()])];
  const cells = ids.sort(NAME_ORDER.compare).map((id): CellStatus => {
    const [wanted, cache] = [desired?.cells.get(id), held?.get(id)];
    const contents = new Set(cache?.contents);
    const [admitted, skipped] = [new Set(cache?.admitted), new Set(skippedOf(desired, cache))];
    const listed = new Set(wanted?.map((content) => content.id));
    const lacking = [...listed].filter((content) => !contents.has(content));
    const missing = lacking.filter((content) => !skipped.has(content)).length;
    return {
      id,
      state: agents.get(id)?.state ?? 'silent',
      planVersion: cache?.planVersion ?? null,
      desired: wanted?.length ?? null,
      held: cache ? contents.size : null,
      planned: wanted && cache ? listed.size - lacking.length : null,
      admitted: cache ? [...admitted].filter((content) => !listed.has(content)).length : null,
      missing: wanted ? missing : null,
      skipped: wanted && cache ? lacking.length - missing : null,
      dropped: agents.get(id)?.dropped ?? {},
    };
  });
  const slot = [...schedulers, ...agents.values()].reduce((most, { slot }) => Math.max(most, slot ?? -1), -1);
  const plan = desired?.plan;
  const leader = providers.find(({ epoch }) => epoch > 0);
  return {
    network: context.network,
    ...verdictOn(directory.live(), { plannedCells: cells.map(({ id }) => id), observed }),
    slot: slot < 0 ? null : slot,
    redisReachable: held !== undefined,
    plan: plan
      ? {
          version: plan.version,
          policy: plan.policy,
          plannedAt: new Date(plan.plannedUnixMs).toISOString(),
          ...authorshipOf(plan),
        }
      : null,
    ...(leader &&
      Object.keys(leader.placementFaults).length > 0 && { placementFaults: leader.placementFaults }),
    requests: leader?.requests ?? null,
    schedulers: schedulers.map(serviceStatus),
    providers: providers.map(serviceStatus),
    ...(showsTraffic && { traffic: traffic.map(serviceStatus) }),
    cells,
    ...pinsOf(desired, held),
  };
}

export function readStatus(flags: NetworkFlags & { check?: boolean }): Promise<Status> {
  return withConnection(flags, (context) => survey(context, serverUrls(flags).redis, !!flags.check));
}

export function formatStatus({
  network,
  healthy,
  reasons,
  slot,
  redisReachable,
  plan,
  placementFaults = {},
  schedulers,
  providers,
  traffic,
  cells,
  pins,
}: Status): string {
  const faults = byReason(placementFaults);
  const services = (role: string, list: ServiceStatus[]): string[][] =>
    list.length === 0
      ? [[role, 'none is running']]
      : list.map((one) => [
          one.name === role ? role : `${role} ${one.name}`,
          one.state,
          byReason(one.dropped),
        ]);
  const noPlan = redisReachable ? 'no plan yet' : 'the plan cannot be read';
  const reacts = isReacting(plan?.policy) || cells.some(({ admitted }) => admitted);
  const columns = ['desired', 'held', 'missing', ...(reacts ? REACTION_COLUMNS : [])] as const;
  const counts = (cell: CellStatus): string[] =>
    [cell.planVersion, ...columns.map((column) => cell[column])].map((count) => `${count ?? '-'}`);
  const pinRow = (pin: PinStatus): string[] => [
    pin.content,
    pin.cells.length === cells.length ? 'every cell' : pin.cells.join(', '),
    pin.missingCells.join(', '),
  ];
  return [
    `Network ${network}, slot ${slot ?? '-'}; ${plan ? `plan ${plan.version} (${makerOf(plan)}) of ${plan.plannedAt}${standInLine(plan)}` : noPlan}`,
    ...(faults ? [`Placement controller: ${faults}.`] : []),
    healthy ? 'Healthy.' : ['Unhealthy:', ...reasons.map(({ text }) => `- ${text}`)].join('\n'),
    formatTable([
      ['service', 'state', 'dropped'],
      ...services('scheduler', schedulers),
      ...services('provider', providers),
      ...(traffic ? services('traffic', traffic) : []),
    ]),
    formatTable([
      ['cell', 'state', 'plan', ...columns, 'dropped'],
      ...cells.map((cell) => [cell.id, cell.state, ...counts(cell), byReason(cell.dropped)]),
    ]),
    ...(pins ? [formatTable([['pinned', 'at', 'missing at'], ...pins.map(pinRow)])] : []),
  ].join('\n\n');
}

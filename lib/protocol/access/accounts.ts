// Who may say what. Each account gets the least that its part needs.
import { randomBytes } from 'node:crypto';
import { ANY, historyStreamName, subject, subjectPrefix } from '../subjects.js';
import { fileName } from '../../runtime/file-name.js';
import type { Cell } from '../../model/world/types.js';

export interface Account {
  /** Its user name on both servers, and safe as a file name. */
  name: string;
  natsPassword: string;
  publish: string[];
  subscribe: string[];
  /** Agents have no Redis account. */
  redis?: { password: string; writes: boolean };
  /** The cells that an agent's account speaks for. */
  cells?: string[];
}

type CellGroup = Pick<Cell, 'id' | 'zone'>[];

const secret = (): string => randomBytes(24).toString('hex');

function agentAccount(network: string, cells: CellGroup, finiteTraffic: boolean): Account {
  const ids = [...new Set(cells.map(({ id }) => id))];
  const own = (...kinds: string[]): string[] =>
    ids.flatMap((id) => kinds.map((kind) => subject(network, kind, id)));
  const slots = new Set(cells.map(({ zone }) => subject(network, 'slot', zone)));
  return {
    name: `agent-${fileName(cells[0].id)}`,
    natsPassword: secret(),
    publish: own('report', 'outcome', 'ack', 'ack-part', 'presence', 'hearing', 'hearing-part'),
    subscribe: [
      ...own('grant', 'manifest', 'manifest-part', 'presence'),
      ...(finiteTraffic ? own('demand', 'demand-part') : []),
      ...slots,
      ...['waiting', 'waiting-part', 'hearing', 'hearing-part'].map((kind) => subject(network, kind, ANY)),
      subject(network, 'survey', 'all'),
    ],
    cells: ids,
  };
}

/**
 * `scheduler`, `provider`, `operator` (status, replan, the console), `controller`, an agent for each group of cells,
 * and `traffic` where the scenario needs it.
 */
export function createAccounts(network: string, groups: CellGroup[], finiteTraffic = false): Account[] {
  const any = (...kinds: string[]): string[] => kinds.map((kind) => subject(network, kind, ANY));
  const stream = (...calls: string[]): string[] =>
    calls.map((call) => `$JS.API.STREAM.${call}.${historyStreamName(network)}`);
  const service = (name: string, writes: boolean, publish: string[]): Account => ({
    name,
    natsPassword: secret(),
    publish: [...publish, subject(network, 'survey', 'all')],
    subscribe: [`${subjectPrefix(network)}.>`, ...(writes ? ['_INBOX.>'] : [])],
    redis: { password: secret(), writes },
  });
  const traffic = [
    ...any('demand', 'demand-part', 'experience', 'experience-part'),
    subject(network, 'service', 'traffic'),
  ];
  return [
    service('scheduler', true, [
      ...any('slot', 'grant', 'summary', 'summary-part', 'history', 'reply', 'problem', 'problem-part'),
      subject(network, 'service', 'scheduler'),
      subject(network, 'command', 'provider'),
      ...stream('INFO', 'CREATE'),
    ]),
    service('provider', true, [
      ...any('manifest', 'manifest-part', 'reply', 'reply-part', 'waiting', 'waiting-part'),
      // Of a testbed's players.
      ...any('experience', 'experience-part'),
      subject(network, 'service', 'provider'),
      ...stream('INFO', 'CREATE', 'MSG.GET'),
    ]),
    service('operator', false, any('command')),
    {
      name: 'controller',
      natsPassword: secret(),
      publish: any('answer', 'answer-part'),
      subscribe: any('problem', 'problem-part'),
    },
    ...groups.map((cells) => agentAccount(network, cells, finiteTraffic)),
    ...(finiteTraffic ? [service('traffic', true, traffic)] : []),
  ];
}

/** The variables that let a daemon or a command use an account. */
export function accountVariables({ name, natsPassword, redis }: Account): Record<string, string> {
  return {
    CELLHAUL_NATS_USER: name,
    CELLHAUL_NATS_PASSWORD: natsPassword,
    ...(redis && { CELLHAUL_REDIS_USER: name, CELLHAUL_REDIS_PASSWORD: redis.password }),
  };
}

// The one verdict on a network, which `status`, the console and the metrics all give.
import { counted, listed, printable } from '../runtime/text/phrases.js';
import { FAULT_KINDS } from './faults.js';
import type { wire } from './messages.js';

export const REASON_KINDS = ['leader', 'plan', 'cells', 'scenario', ...FAULT_KINDS] as const;

export interface Reason {
  kind: string;
  /** A sentence. */
  text: string;
  /** A server said no, so waiting will not help. */
  refused: boolean;
}

export interface Verdict {
  healthy: boolean;
  reasons: Reason[];
}

type Presence = wire.IPresence;
type Keys = Record<string, string>;

const reason = (kind: (typeof REASON_KINDS)[number], text: string): Reason => ({
  kind,
  text,
  refused: false,
});
const leads = ({ role, epoch }: Presence): boolean => role !== 'agent' && epoch! > 0;

export function partName({ role, name, state }: Presence): string {
  const kind = role === 'traffic' ? 'traffic service' : role;
  return `${state === 'standby' ? 'standby ' : ''}${kind}${name === role ? '' : ` ${printable(name!)}`}`;
}

export function differingKeys(ours: Keys, theirs: Keys): string[] {
  return Object.keys({ ...ours, ...theirs })
    .filter((key) => ours[key] !== theirs[key])
    .sort();
}

/** The part whose scenario counts as the network's. A released daemon does not say what it has. */
export function scenarioSource(presences: Presence[]): Presence | undefined {
  const rank = (one: Presence): number => 2 * Number(leads(one)) + Number(one.role === 'provider');
  return presences
    .filter(({ scenario }) => scenario)
    .sort((a, b) => rank(b) - rank(a) || a.startedUnixMs! - b.startedUnixMs!)
    .at(0);
}

/** One reason for all the parts that say the same. */
function merged(said: [Presence, Reason][]): Reason[] {
  const groups = new Map<string, { reason: Reason; parts: string[] }>();
  for (const [presence, reason] of said) {
    if (!groups.has(reason.text)) groups.set(reason.text, { reason, parts: [] });
    groups.get(reason.text)!.parts.push(partName(presence));
  }
  return [...groups.values()].map(({ reason, parts }) => ({
    ...reason,
    text: `${listed(parts.sort()).replace(/^./, (letter) => letter.toUpperCase())} ${reason.text}.`,
  }));
}

/** What these parts say that they cannot do. */
export function faultReasons(presences: Presence[]): Reason[] {
  return merged(
    presences.flatMap((presence) =>
      (presence.faults ?? []).map(({ kind, text, refused }): [Presence, Reason] => [
        presence,
        { kind: kind!, text: printable(text!).replace(/\.$/, ''), refused: !!refused },
      ]),
    ),
  );
}

function scenarioReasons(presences: Presence[]): Reason[] {
  const source = scenarioSource(presences);
  return merged(
    presences.flatMap((presence): [Presence, Reason][] => {
      const keys = presence.scenario ? differingKeys(source!.scenario!.keys!, presence.scenario.keys!) : [];
      if (keys.length === 0) return [];
      const text = `started with another scenario than the ${partName(source!)}, differing in ${listed(keys)}`;
      return [[presence, reason('scenario', text)]];
    }),
  );
}

function leaderReasons(presences: Presence[]): Reason[] {
  const schedulers = presences.filter(({ role }) => role === 'scheduler');
  const reasons = schedulers.length === 0 ? [reason('leader', 'No scheduler is running.')] : [];
  for (const zone of new Set(schedulers.map(({ name }) => name!).sort())) {
    const leader = schedulers.find((one) => one.name === zone && leads(one));
    if (!leader) reasons.push(reason('leader', `No scheduler leads ${printable(zone)}.`));
    else if (leader.state === 'waiting')
      reasons.push(reason('leader', `The ${partName(leader)} has not opened its first slot.`));
  }
  const providers = presences.filter(({ role }) => role === 'provider');
  if (!providers.some(leads))
    reasons.push(reason('leader', `No provider is ${providers.length > 0 ? 'leading' : 'running'}.`));
  else if (!providers.some(({ plan }) => plan)) reasons.push(reason('plan', 'There is no plan yet.'));
  const traffic = presences.filter(({ role }) => role === 'traffic');
  if (schedulers.some(({ needsTraffic }) => needsTraffic) && !traffic.some(leads)) {
    const what = traffic.length > 0 ? 'leading' : 'running';
    reasons.push(reason('leader', `No traffic service is ${what}, so users make no new requests.`));
  }
  return reasons;
}

function cellReasons(presences: Presence[], plannedCells: string[]): Reason[] {
  const changes = presences.flatMap(({ membership }) => membership?.changes ?? []);
  const retired = new Set(changes.filter((change) => change.retired).map(({ cell }) => cell));
  const agents = presences.filter(({ role, name }) => role === 'agent' && !retired.has(name));
  const heard = new Set(agents.map(({ name }) => name));
  const missed = presences.flatMap(({ silentCells }) => silentCells ?? []);
  const silent = [...new Set([...plannedCells, ...missed])].filter(
    (id) => !heard.has(id) && !retired.has(id),
  );
  const where = (test: (agent: Presence) => unknown): string[] =>
    agents.filter(test).map(({ name }) => name!);
  const running = presences.some(({ role, state }) => role === 'scheduler' && state === 'running');
  const groups: [string, string[]][] = [
    ['Silent', silent],
    ['Refused by the scheduler', where(({ state }) => state === 'refused')],
    ['Rejecting the plan', presences.flatMap(({ rejectingCells }) => rejectingCells ?? [])],
    ['Down', where(({ state }) => state === 'down')],
    ['In fallback, with no grants', where(({ state }) => state === 'fallback')],
    ['Yet to hear a slot', where(({ state }) => running && state === 'waiting')],
  ];
  const failing = agents.filter(({ failedItems }) => failedItems);
  const unfetched = failing.map((one) => `${one.name} (${counted(one.failedItems!, 'content')})`);
  groups.push(['Unable to fill the cache', unfetched]);
  if (agents.length + silent.length === 0) return [reason('cells', 'No agent is running.')];
  return groups
    .filter(([, ids]) => ids.length > 0)
    .map(([what, ids]) => reason('cells', `${what}: ${listed(ids.sort())}.`));
}

/** From the presences of all live parts. An observer adds the cells that it expects, and what it sees itself. */
export function verdictOn(
  presences: Presence[],
  { plannedCells = [], observed = [] }: { plannedCells?: string[]; observed?: Reason[] } = {},
): Verdict {
  const reasons = [
    ...observed,
    ...faultReasons(presences),
    ...scenarioReasons(presences),
    ...leaderReasons(presences),
    ...cellReasons(presences, plannedCells),
  ];
  return { healthy: reasons.length === 0, reasons };
}

/** Why a plan made now would lack requests. */
export function historyWarnings(presences: Presence[]): string[] {
  return faultReasons(presences)
    .filter(({ kind }) => kind === 'history')
    .map(({ text }) => text);
}

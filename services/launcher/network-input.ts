// Checks what a caller of the library passes, since it may be plain JavaScript.
import { inspect } from 'node:util';
import { InputError } from '../../lib/errors.js';
import { checkEvent } from '../../lib/scenario/events.js';
import { explain } from '../../lib/scenario/explain.js';
import { isSection, joinKey } from '../../lib/scenario/schema/keys.js';
import { eventSchema } from '../../lib/scenario/schema/settings.js';
import type { WorldEvent } from '../../lib/model/settings.js';
import type { NetworkEvent, NetworkOptions } from './types.js';

const MODES = ['embedded', 'processes', 'containers'];
const OPTIONS = [
  'scenario',
  'mode',
  'seed',
  'controller',
  'natsUrl',
  'redisUrl',
  'network',
  'agentsPerProcess',
  'record',
  'log',
  'set',
  'externalAgents',
];

export function checkWhole(name: string, value: number, least: number, most = 2 ** 31): void {
  if (Number.isInteger(value) && value >= least && value <= most) return;
  const given = inspect(value, { depth: 0, maxStringLength: 60, maxArrayLength: 3, breakLength: Infinity });
  throw new InputError(`${name}: give a whole number from ${least} to ${most}, not ${given}.`);
}

export function checkKeys(call: string, example: string, options: unknown, known: string[]): void {
  if (!isSection(options)) throw new InputError(`${call} takes an object, such as ${example}.`);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown) throw new InputError(`${unknown}: unknown option. The options are ${known.join(', ')}.`);
}

export function checkOptions(options: NetworkOptions): void {
  checkKeys('startNetwork', '{ scenario: "scenario.yaml" }', options, OPTIONS);
  const {
    mode = 'embedded',
    natsUrl,
    redisUrl,
    network,
    agentsPerProcess,
    set,
    externalAgents = [],
  } = options;
  if (!MODES.includes(mode)) throw new InputError(`mode: give one of ${MODES.join(', ')}.`);
  if (mode !== 'processes' && (natsUrl || redisUrl))
    throw new InputError('natsUrl and redisUrl need mode: "processes".');
  if (network !== undefined && (typeof network !== 'string' || !network || Buffer.byteLength(network) > 64))
    throw new InputError('network: give a name of 1 to 64 bytes.');
  if (agentsPerProcess !== undefined) checkWhole('agentsPerProcess', agentsPerProcess, 1);
  if (set !== undefined && !isSection(set))
    throw new InputError('set: give an object of dotted keys, such as { "cells.backhaulMbps": 5 }.');
  if (!Array.isArray(externalAgents) || externalAgents.some((cell) => typeof cell !== 'string'))
    throw new InputError('externalAgents: give a list of cell ids, such as ["sbs-0"].');
  if (mode === 'embedded' && externalAgents.length > 0)
    throw new InputError('externalAgents: an embedded network has no NATS. Give mode: "processes".');
}

export function checkedEvent(given: NetworkEvent, cellIds: string[]): WorldEvent {
  const event = { ...given, slot: given?.slot ?? 0 };
  const { data, error } = eventSchema.safeParse(event);
  if (error) {
    const issues = error.issues.map((issue) => ({ ...issue, path: ['events', 0, ...issue.path] }));
    const [{ path, message }] = explain(issues, { events: [event] });
    throw new InputError(`inject: ${joinKey(path.slice(2))}: ${message}`);
  }
  const fault = checkEvent(data, cellIds);
  if (fault) throw new InputError(`inject: ${fault}`);
  return data;
}

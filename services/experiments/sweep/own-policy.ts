// A user's own policies in a sweep: how they are named, and the settings that they run under.
import { resolve } from 'node:path';
import type { LocalController } from '../../../lib/controller/local-transport.js';
import { CONTROLLER } from '../../../lib/controller/policy.js';
import { controllerIn } from '../../../lib/controller/policy-file.js';
import { InputError } from '../../../lib/errors.js';
import { quoted } from '../../../lib/runtime/text/phrases.js';
import { fileFault } from '../../../lib/scenario/files.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import {
  controllerSchema,
  placementControllerSchema,
  type Expectation,
} from '../../../lib/scenario/schema/testing.js';

export type Half = 'placement' | 'delivery';
/** `controller` stands for the scenario's. */
export type Own = LocalController | typeof CONTROLLER;

/** What the user's policies decide. With `whole`, it is whichever controllers the scenario has. */
export interface OwnHalves extends Partial<Record<Half, Own>> {
  whole?: boolean;
}

/** The only expectations that a sweep heeds. */
export const boundsFaults = ({ figure }: Expectation): boolean =>
  /^(controller|placement)Faults/.test(figure);

/** The user's policy that a word names, if it names one. */
export function ownIn(folder: string, word: string): Own | undefined {
  if (word === CONTROLLER) return word;
  const path = resolve(folder, word);
  return fileFault(path) ? undefined : controllerIn(path);
}

/** The controllers that a trial of this policy runs. */
export function controllersOf(
  { name, own = {} }: { name: string; own?: OwnHalves },
  settings: Settings,
): { [H in Half]: Settings[H]['controller'] } {
  const pick = (half: Half): object | undefined =>
    own.whole || own[half] === CONTROLLER ? settings[half].controller : own[half];
  const [placement, delivery] = [pick('placement'), pick('delivery')];
  const refusal = (cause: string): InputError => new InputError(`the policy ${quoted(name)}: ${cause}.`);
  if (own.whole && !placement && !delivery)
    throw refusal('the scenario has no placement.controller and no delivery.controller');
  if (own.placement && !placement) throw refusal('the scenario has no placement.controller');
  if (own.delivery && !delivery) throw refusal('the scenario has no delivery.controller');
  const delivering = delivery && { ...controllerSchema.parse(delivery), active: true };
  if (delivering && !delivering.module && !delivering.stdio)
    throw refusal('a sweep has no NATS, so delivery.controller must be a module or stdio');
  return { placement: placement && placementControllerSchema.parse(placement), delivery: delivering };
}

export function describeController({ module, options, stdio }: LocalController): string {
  return stdio?.join(' ') ?? [module, options && JSON.stringify(options)].filter(Boolean).join(' ');
}

import { classesOf, type TrafficSettings } from '../../model/traffic.js';
import { nearest } from '../../runtime/text/nearest.js';
import { quoted } from '../../runtime/text/phrases.js';
import { appliesTo, FIGURE_NAMES, isOfUsers, splitFigure, TRAFFIC_WITH } from './figure-names.js';
import { trafficKindsOf, type TrafficKind } from './figure-names.js';

const NAMES: readonly string[] = FIGURE_NAMES;

const inWords = (kinds: TrafficKind[], joint: string): string =>
  kinds.map((kind) => (kind === 'testbed' ? 'a testbed' : `traffic of kind ${kind}`)).join(joint);

function unknownFigure(name: string): string {
  const parts = NAMES.filter((known) => known.startsWith(`${name.split('.')[0]}.`));
  if (parts.length > 0) return `${quoted(name)} is no figure. Use one of ${parts.join(', ')}.`;
  const near = nearest(name, [...NAMES]);
  const hint = near
    ? `Did you mean ${quoted(near)}?`
    : `Use one of ${NAMES.join(', ')}, or classes.NAME.FIGURE.`;
  return `${quoted(name)} is no figure. ${hint}`;
}

/** Why a run of this scenario cannot have the figure, if it cannot. */
export function figureFault(
  path: string,
  settings: TrafficSettings & { testbed?: unknown },
): string | undefined {
  const { className, name, key } = splitFigure(path);
  if (!NAMES.includes(name)) return unknownFigure(name);
  if (className !== undefined) {
    const names = settings.users.classes ? classesOf(settings).map((one) => one.name) : [];
    const known = names.length > 0 ? `users.classes has ${names.join(', ')}` : 'Add it to users.classes';
    if (!names.includes(className)) return `there is no class ${quoted(className)}. ${known}.`;
    if (!isOfUsers(key)) return `${name} is of the whole network, and no class has it. Write ${name} alone.`;
  }
  const kinds = trafficKindsOf(settings, className);
  // Any client of a testbed may be a player that reports by CMCD.
  if (appliesTo(key, settings.testbed ? [...kinds, 'video'] : kinds)) return undefined;
  const owner = className === undefined ? 'this scenario' : `the class ${className}`;
  return `${name} needs ${inWords(TRAFFIC_WITH[key]!, ' or ')}, and ${owner} has ${inWords(kinds, ' and ')}. Change that, or name another figure.`;
}

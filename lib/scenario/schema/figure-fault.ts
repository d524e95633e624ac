import { classesOf, type TrafficSettings } from '../../model/traffic.js';
import { nearest } from '../../runtime/text/nearest.js';
import { quoted } from '../../runtime/text/phrases.js';
import {
  appliesTo,
  FIGURE_NAMES,
  isOfUsers,
  OF_REQUESTS,
  splitFigure,
  TRAFFIC_WITH,
} from './figure-names.js';
import { trafficKindsOf, type FigureKey, type TrafficKind } from './figure-names.js';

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

function unknownClass(name: string, settings: TrafficSettings): string | undefined {
  const names = settings.users.classes ? classesOf(settings).map((one) => one.name) : [];
  const known = names.length > 0 ? `users.classes has ${names.join(', ')}` : 'Add it to users.classes';
  return names.includes(name) ? undefined : `there is no class ${quoted(name)}. ${known}.`;
}

/** Why a run of this scenario cannot have the figure, if it cannot. */
export function figureFault(
  path: string,
  settings: TrafficSettings & { testbed?: unknown },
): string | undefined {
  const { className, name, key } = splitFigure(path);
  if (!NAMES.includes(name)) return unknownFigure(name);
  if (className !== undefined) {
    const unknown = unknownClass(className, settings);
    if (unknown) return unknown;
    if (!isOfUsers(key)) return `${name} is of the whole network, and no class has it. Write ${name} alone.`;
  }
  const kinds = trafficKindsOf(settings, className);
  // Any client of a testbed may be a player that reports by CMCD.
  if (appliesTo(key, settings.testbed ? [...kinds, 'video'] : kinds)) return undefined;
  const owner = className === undefined ? 'this scenario' : `the class ${className}`;
  return `${name} needs ${inWords(TRAFFIC_WITH[key]!, ' or ')}, and ${owner} has ${inWords(kinds, ' and ')}. Change that, or name another figure.`;
}

/** An emulated download or viewer goes from cell to cell, but each of a testbed's responses has one. */
function figuresOfCell(isTestbed: boolean): FigureKey[] {
  const ofResponses: FigureKey[] = ['downloads', 'downloadMs', 'downloadMbps', 'waitMs', 'requestHitRatio'];
  return [
    ...OF_REQUESTS,
    'violations',
    'fallbackCellSlots',
    'byteHitRatio',
    ...(isTestbed ? ofResponses : []),
  ];
}

/** Why a figure that the network has cannot be limited to this user, class or cell, if it cannot. */
export function limitFault(
  figure: string,
  limit: 'user' | 'class' | 'cell',
  id: string,
  settings: TrafficSettings & { testbed?: unknown },
): string | undefined {
  const { key } = splitFigure(figure);
  if (limit === 'cell') {
    const keys = figuresOfCell(!!settings.testbed).filter((one) => appliesTo(one, trafficKindsOf(settings)));
    return keys.includes(key)
      ? undefined
      : `no cell has ${figure}. Remove cell, or bound one of ${keys.join(', ')}.`;
  }
  if (!isOfUsers(key)) return `${figure} is of the whole network, and no ${limit} has it. Remove ${limit}.`;
  if (limit === 'class')
    return unknownClass(id, settings) ?? figureFault(`classes.${id}.${figure}`, settings);
  return key === 'fairness'
    ? 'fairness compares users, so one user has none. Bound its geomeanMbps.'
    : undefined;
}

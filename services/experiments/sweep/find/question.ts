// What `--find` and `--until` ask.
import { InputError } from '../../../../lib/errors.js';
import { listed, quoted } from '../../../../lib/runtime/text/phrases.js';
import { schemaAt } from '../../../../lib/scenario/explain.js';
import { scenarioJsonSchema } from '../../../../lib/scenario/json-schema.js';
import { figureFault } from '../../../../lib/scenario/schema/figure-fault.js';
import { splitKey } from '../../../../lib/scenario/schema/keys.js';
import type { Settings } from '../../../../lib/scenario/schema/settings.js';
import { METRICS, metricsIn, type TrialFigures } from '../metrics.js';
import type { Range } from './search.js';

export interface Question extends Range {
  key: string;
  figure: string;
  comparison: '>=' | '<=';
  target: number;
}

const EXAMPLE = "--find users.count=20:200 --until 'smoothShare>=0.95'";

const numberIn = (text: string): number =>
  /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text.trim()) ? Number(text) : NaN;

function rangeOf(text: string): Range & { key: string } {
  const [, key, ends = ''] = /^\s*([^=]+?)\s*=(.*)$/.exec(text) ?? [];
  if (!key) throw new InputError(`--find ${quoted(text)}: write KEY=LOW:HIGH, as in ${EXAMPLE}.`);
  const schema = schemaAt(scenarioJsonSchema(), splitKey(key));
  // An unknown key has no type, and the scenario's loader says what was meant.
  const types = (schema.anyOf ?? [schema]).flatMap(({ type }) => type ?? []);
  if (types.length > 0 && !types.includes('number') && !types.includes('integer'))
    throw new InputError(`--find: ${quoted(key)} is not a number, so it has no range. Use --vary for it.`);
  const [low, high, ...more] = ends.split(':').map(numberIn);
  if (!Number.isFinite(high - low) || more.length > 0)
    throw new InputError(
      `--find ${quoted(text)}: the range must be two numbers, LOW:HIGH, as in ${EXAMPLE}.`,
    );
  if (low >= high) throw new InputError(`--find ${quoted(text)}: LOW must be less than HIGH.`);
  return { key, low, high, whole: types.includes('integer') && !types.includes('number') };
}

function conditionOf(text: string): Pick<Question, 'figure' | 'comparison' | 'target'> {
  if (!/[<>=]/.test(text))
    throw new InputError(
      `--until ${quoted(text)} has no >= or <=. Put the condition in quotes, as in ${EXAMPLE}. ` +
        'Without them the shell takes ">" for a redirection, and leaves a file with a name such as "=0.95".',
    );
  const [, figure, comparison, value = ''] = /^\s*([^<>=]+?)\s*([<>]=)(.*)$/.exec(text) ?? [];
  const target = numberIn(value);
  if (!Number.isFinite(target))
    throw new InputError(
      `--until ${quoted(text)}: write a figure, >= or <=, and a number, as in ${EXAMPLE}.`,
    );
  return { figure, comparison: comparison as Question['comparison'], target };
}

export function questionOf({ find, until }: { find?: string; until?: string }): Question {
  if (find === undefined || until === undefined)
    throw new InputError(`--find and --until go together, as in ${EXAMPLE}.`);
  return { ...rangeOf(find), ...conditionOf(until) };
}

export const conditionText = ({ figure, comparison, target }: Question): string =>
  `${figure}${comparison}${target}`;

export function refuseFigure({ figure }: Question, settings: Settings): void {
  const metrics = metricsIn([{ settings }]);
  if (metrics.includes(figure)) return;
  const other = `a sweep does not measure ${figure}. It has ${listed(metrics, 40)}.`;
  throw new InputError(`--until: ${figureFault(figure, { ...settings, testbed: undefined }) ?? other}`);
}

export function figureIn({ figure }: Question, figures: TrialFigures): number | undefined {
  // Any request lifts the mean rate above 0. With none, the figures that every trial has are 0 for want of a value.
  return METRICS.includes(figure) && figures.geomeanMbps === 0 ? undefined : figures[figure];
}

export function slackOf(question: Question, figures: TrialFigures): number | undefined {
  const value = figureIn(question, figures);
  if (value === undefined) return undefined;
  return question.comparison === '>=' ? value - question.target : question.target - value;
}

/** The mean figure at which the slack is this. */
export const figureAt = ({ comparison, target }: Question, slack: number): number =>
  comparison === '>=' ? target + slack : target - slack;

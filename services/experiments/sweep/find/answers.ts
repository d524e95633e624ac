// The findings as a table, a CSV file and sentences.
import { csvLines } from '../../../../lib/runtime/text/csv.js';
import { printable, quoted } from '../../../../lib/runtime/text/phrases.js';
import { estimate } from '../statistics.js';
import { type Probe, ratioFactor } from './crossing.js';
import { conditionText, figureAt, type Question } from './question.js';
import type { Finding } from './search.js';

/** The search of one policy in one variant. */
export interface Answer extends Finding {
  policy: string;
  variant: string;
  trials: number;
}

type Interval = Pick<Finding, 'value' | 'low' | 'high'>;

const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));

/** Over the first policy of the same variant. */
function ratioOf(answer: Answer, answers: Answer[]): Interval {
  const base = answers.find(({ variant }) => variant === answer.variant)!;
  const ratio = (answer.value ?? NaN) / (base.value ?? NaN);
  if (answer.kind !== base.kind || !(ratio > 0 && ratio < Infinity)) return {};
  const factor = answer === base ? undefined : ratioFactor(answer.probes, base.probes);
  const [low, high] = factor ? [rounded(ratio / factor, 3), rounded(ratio * factor, 3)] : [];
  return { value: rounded(ratio, 3), low, high };
}

export function answersCsv(question: Question, seeds: number, answers: Answer[]): string {
  const heading =
    'sweep,key,value,variant,policy,seeds,until,result,value_low95,value_high95,ratio,ratio_low95,ratio_high95,trials';
  const lines = answers.map((answer) => {
    const { value, variant, policy, kind, low, high, trials } = answer;
    const ratio = ratioOf(answer, answers);
    const asked = ['find', question.key, value, variant, policy, seeds, conditionText(question)];
    return [...asked, kind, low, high, ratio.value, ratio.low, ratio.high, trials];
  });
  return csvLines([heading.split(','), ...lines]);
}

export function answersTable(question: Question, seeds: number, answers: Answer[]): string[][] {
  const hasVariants = answers.some(({ variant }) => variant);
  const hasRivals = answers.some(({ policy }) => policy !== answers[0].policy);
  const line = (variant: string, fields: string[], ratio: string, trials: string): string[] => [
    ...(hasVariants ? [variant] : []),
    ...fields,
    ...(hasRivals ? [ratio] : []),
    trials,
  ];
  const lines = answers.map((answer) => {
    const { variant, policy, kind, value, low, high, trials } = answer;
    const verdict = {
      most: `up to ${value}`,
      least: `from ${value}`,
      always: 'the whole range',
      never: 'never met',
      'no-figure': 'no figure',
    }[kind];
    const interval = `${low ?? `under ${question.low}`} to ${high ?? `over ${question.high}`}`;
    const ratio = ratioOf(answer, answers);
    return line(
      variant,
      [policy, verdict, value === undefined || seeds === 1 ? '-' : interval],
      `${ratio.value ?? '-'}${ratio.low === undefined ? '' : ` (${ratio.low} to ${ratio.high})`}`,
      String(trials),
    );
  });
  const found = `${question.key} with ${conditionText(question)}`;
  return [line('variant', ['policy', found, '95% interval'], 'ratio to the first', 'trials'), ...lines];
}

/** Why a search has no value, if it has none. */
export function whyUnanswered(question: Question, { kind, policy, variant, probes }: Answer): string[] {
  if (kind === 'most' || kind === 'least') return [];
  const { key, low, high, figure } = question;
  const who = `for ${quoted(policy)}${variant && ` at ${variant}`}`;
  const range = `${key} from ${low} to ${high}`;
  if (kind === 'no-figure')
    return [printable(`${who}, ${figure} has no value with ${range}. Give it more slots or more traffic.`)];
  const seen = ({ value, slacks }: Probe): string => {
    const { mean } = estimate(slacks.filter((slack) => slack !== undefined));
    return `${rounded(figureAt(question, mean), 4)} at ${value}`;
  };
  const ends = [...new Set([probes[0], probes.at(-1)!])].map(seen).join(' and ');
  const verdict = kind === 'never' ? 'is never met' : 'always holds';
  return [
    printable(
      `${who}, ${conditionText(question)} ${verdict} with ${range}: the figure is ${ends}. ` +
        'Widen the range, or change the target.',
    ),
  ];
}

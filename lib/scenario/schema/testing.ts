// The keys that make a scenario a test: a controller of the user's own, and expectations.
import { z } from 'zod';
import type { TrafficSettings } from '../../model/traffic.js';
import { figureFault, limitFault } from './figure-fault.js';
import { FIGURE_NAMES, splitFigure, type FigurePath } from './figure-names.js';
import type { Problem } from './keys.js';
import { id } from './values.js';

const slot = z
  .number()
  .int()
  .min(0)
  .max(2 ** 31);
const waitMs = (most: number): z.ZodNumber => z.number().int().min(1).max(most);

const programSchema = z
  .array(z.union([z.string(), z.number()]).transform(String))
  .min(1)
  .max(100);

export const controllerSchema = z.strictObject({
  module: z.string().min(1).optional().describe('A JavaScript file whose default export decides a slot.'),
  options: z
    .record(z.string(), z.unknown())
    .optional()
    .describe("The second argument of the module's function."),
  stdio: programSchema
    .optional()
    .describe(
      'A program and its arguments. It reads problems on stdin and answers on stdout, as JSON lines.',
    ),
  command: programSchema
    .optional()
    .describe('A program and its arguments. `up` starts it, and it answers over NATS.'),
  folder: z.string().min(1).optional().describe("Where the program runs. The scenario's folder if absent."),
  external: z.boolean().optional().describe('A process that you start yourself answers over NATS.'),
  active: z.boolean().default(true).describe('With false, it waits until the policy is switched to it.'),
  deadlineShare: z
    .number()
    .min(0.1)
    .max(0.95)
    .default(0.8)
    .describe('By the clock: the share of a slot after which an answer is late.'),
  timeoutMs: waitMs(3_600_000)
    .default(10_000)
    .describe('In lockstep: the wait after which an answer is late.'),
  startTimeoutMs: waitMs(3_600_000).default(30_000).describe('How long it may take to start.'),
});

export const placementControllerSchema = z.strictObject({
  module: z.string().min(1).optional().describe('A JavaScript file whose default export makes a plan.'),
  ...controllerSchema.pick({ options: true, stdio: true, folder: true }).shape,
  timeoutMs: waitMs(3_600_000).default(60_000).describe('The wait after which an answer is late.'),
  startTimeoutMs: controllerSchema.shape.startTimeoutMs,
});

/** Which figures there are depends on the scenario, so `figureFault` checks the name. Editors get the list. */
const figureSchema = z.string().meta({
  anyOf: [{ enum: [...FIGURE_NAMES] }, { type: 'string', allOf: [{ pattern: '^classes\\.' }] }],
}) as z.ZodType<FigurePath, FigurePath>;

export const expectationSchema = z.strictObject({
  name: z.string().min(1).max(200).optional().describe('What to call it in messages and JUnit XML.'),
  figure: figureSchema.describe('The figure to bound. That of one class is `classes.NAME.FIGURE`.'),
  user: id.optional().describe("Bound this user's figure alone."),
  class: id.optional().describe("Bound this class's figure alone."),
  cell: id.optional().describe("Bound the figure of this cell's users alone."),
  min: z.number().optional().describe('The least that it may be.'),
  max: z.number().optional().describe('The most that it may be.'),
  from: slot.default(0).describe('The first slot of the range.'),
  to: slot.optional().describe("The last slot of the range. The run's last if absent."),
  overall: z
    .boolean()
    .optional()
    .describe(
      'Bound the figure of the whole range, not that of each slot. Figures of users, downloads and video do so if absent.',
    ),
  recoversWithin: slot.optional().describe('The bounds may be broken for this many slots after `from`.'),
  holdSlots: slot.min(1).optional().describe('How long a recovery must last. The whole range if absent.'),
});

type ControllerSettings = Partial<z.output<typeof controllerSchema>>;
export type Expectation = z.output<typeof expectationSchema>;

/** Its figure, with its class. */
export const pathOf = ({ figure, class: name }: Expectation): FigurePath =>
  name === undefined ? figure : (`classes.${name}.${figure}` as FigurePath);

function limitProblem(
  expectation: Expectation,
  settings: Parameters<typeof figureFault>[1],
): { key: string; message?: string } {
  const { figure } = expectation;
  const [key, other] = (['user', 'class', 'cell'] as const).filter((one) => expectation[one] !== undefined);
  const unknown = figureFault(figure, settings);
  if (unknown || !key) return { key: 'figure', message: unknown };
  if (other || splitFigure(figure).className !== undefined)
    return {
      key,
      message: 'an expectation is limited to one user, one class or one cell. Keep one of them.',
    };
  return { key, message: limitFault(figure, key, expectation[key]!, settings) };
}

function expectationFault(expectation: Expectation): string | undefined {
  const { figure, min, max, from, to = Infinity, overall, recoversWithin, holdSlots } = expectation;
  if (min === undefined && max === undefined) return 'it bounds nothing. Add min or max.';
  if ((min ?? -Infinity) > (max ?? Infinity)) return 'min is greater than max. Swap them.';
  if (/Share|Ratio|Gap|fairness/.test(splitFigure(figure).key) && Math.max(min ?? 0, max ?? 0) > 1)
    return `${figure} runs from 0 to 1. Write 80% as 0.8.`;
  if (from > to) return 'from is after to. Swap them.';
  if (recoversWithin === undefined)
    return holdSlots === undefined ? undefined : 'holdSlots needs recoversWithin. Add it.';
  if (overall) return 'a recovery is judged slot by slot. Remove overall.';
  const last = from + recoversWithin + (holdSlots ?? 1) - 1;
  return last > to ? `the range ends before a recovery is due. Make to ${last} or more.` : undefined;
}

export function controllerFault(controller: ControllerSettings, kinds: string): string | undefined {
  const { module, stdio, command, external, options, folder } = controller;
  const program = stdio ?? command;
  if ([module, stdio, command, external].filter(Boolean).length !== 1) return `give exactly one of ${kinds}.`;
  if (options && !module) return 'only a module takes options. Pass them as arguments instead.';
  if (program?.[0] === '' || program?.some((part) => part.includes('\0')))
    return `${stdio ? 'stdio' : 'command'} must be a program and its arguments, such as [node, controller.js].`;
  return folder && !program ? 'only a program takes a folder. Remove it.' : undefined;
}

const CONTROLLER_KINDS = {
  delivery: 'module, stdio, command and external: true',
  placement: 'module and stdio',
};
export const CONTROLLED_SECTIONS = Object.keys(CONTROLLER_KINDS) as (keyof typeof CONTROLLER_KINDS)[];

export function testingProblems(
  settings: Record<keyof typeof CONTROLLER_KINDS, { controller?: ControllerSettings }> & {
    expect: Expectation[];
    testbed?: unknown;
  } & TrafficSettings,
): Problem[] {
  const found = [
    ...CONTROLLED_SECTIONS.map((section) => {
      const { controller } = settings[section];
      return {
        path: [section, 'controller'],
        message: controller && controllerFault(controller, CONTROLLER_KINDS[section]),
      };
    }),
    ...settings.expect.flatMap((expectation, i) => {
      const { key, message } = limitProblem(expectation, settings);
      return [
        { path: ['expect', i, key], message },
        { path: ['expect', i], message: expectationFault(expectation) },
      ];
    }),
  ];
  return found.flatMap(({ path, message }) => (message ? { path, message } : []));
}

import type { Reply } from '../../../lib/controller/controller.js';
import { ABSTAIN } from '../../../lib/controller/policy.js';
import type { ControllerProblem } from '../../../lib/controller/types.js';
import { InputError } from '../../../lib/errors.js';
import { COUNTS, countsOf, type Counts } from '../../../lib/figures/counts.js';
import type { SlotRecord } from '../../../lib/figures/record.js';
import { FIGURES, figuresIn, valueOf } from '../../../lib/figures/registry.js';
import { controllerFaultsIn } from '../../../lib/figures/slot-state.js';
import { sum } from '../../../lib/numeric/sum.js';
import { VirtualRun, type VirtualRunOptions } from '../virtual-run.js';
import { Reward } from './reward.js';
import type { StepResult } from './types.js';

/** Times say nothing on a virtual clock, and a step names its fault itself. */
const REPORTED = figuresIn('result').filter((key) => FIGURES[key].unit !== 'ms' && !FIGURES[key].parts);

function figuresOf(slots: Counts[]): StepResult['info']['figures'] {
  const counts = countsOf(() => 0);
  for (const [name] of COUNTS) counts[name] = sum(slots, (slot) => slot[name]);
  const figures = Object.fromEntries(REPORTED.map((key) => [key, valueOf(key, counts) ?? 0]));
  return { slots: counts.slots, ...figures } as StepResult['info']['figures'];
}

/** One run, held still whenever its schedulers wait for their controller. */
export class Episode {
  observation!: ControllerProblem;
  private readonly run: VirtualRun;
  private readonly reward: Reward;
  /** One for each zone that has no answer yet. */
  private readonly questions: { problem: ControllerProblem; answer(reply: Reply): void }[] = [];
  /** The slots that no step has reported yet. */
  private readonly ended: { record: SlotRecord; counts: Counts }[] = [];

  constructor(private readonly options: Omit<VirtualRunOptions, 'decide'>) {
    this.reward = new Reward(options.world, options.scenario.settings.slotMs);
    this.run = new VirtualRun({
      ...options,
      bound: true,
      // The slot after the last is opened, for the last step's observation.
      slots: options.slots + 1,
      decide: (problem) => new Promise((answer) => this.questions.push({ problem, answer })),
    });
  }

  get over(): boolean {
    return this.run.slot >= this.options.slots;
  }

  async start(): Promise<void> {
    this.run.slots.add((record, { counts }) => {
      if (record.slot < this.options.slots) this.ended.push({ record, counts });
    });
    await this.run.start();
    await this.untilAsked();
    if (this.over)
      throw new InputError(
        'reset: a stop-scheduler event covers the whole episode, so nothing can be decided.',
      );
  }

  async step(action: unknown): Promise<StepResult> {
    this.questions.shift()!.answer({ answer: action ?? ABSTAIN });
    await this.untilAsked();
    const ended = this.ended.splice(0);
    const [fault] = ended.flatMap(({ record }) => controllerFaultsIn(record));
    return {
      observation: this.observation,
      reward: sum(ended, ({ record, counts }) => this.reward.of(record, counts.invalid)),
      terminated: false,
      truncated: this.over,
      info: {
        ...(ended.length > 0 && { figures: figuresOf(ended.map(({ counts }) => counts)) }),
        ...(fault && { fault }),
      },
    };
  }

  private async untilAsked(): Promise<void> {
    const { questions } = this;
    const { zones } = this.options.world;
    if (questions.length === 0) {
      await this.run.run(() => questions.length === zones.length);
      questions.sort((a, b) => zones.indexOf(a.problem.zone) - zones.indexOf(b.problem.zone));
    }
    this.observation = questions[0]?.problem ?? this.observation;
  }
}

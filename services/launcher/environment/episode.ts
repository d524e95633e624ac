import type { Reply } from '../../../lib/controller/controller.js';
import { ABSTAIN } from '../../../lib/controller/policy.js';
import type { ControllerProblem } from '../../../lib/controller/types.js';
import { InputError } from '../../../lib/errors.js';
import type { CountedSlot } from '../../../lib/figures/counts.js';
import type { SlotRecord } from '../../../lib/figures/record.js';
import type { Population } from '../../../lib/figures/population.js';
import { controllerFaultsIn } from '../../../lib/figures/slot-state.js';
import { Totals } from '../../../lib/figures/totals.js';
import { sum } from '../../../lib/numeric/sum.js';
import { VirtualRun, type VirtualRunOptions } from '../virtual-run.js';
import { Reward } from './reward.js';
import type { StepResult } from './types.js';

/** Times say nothing on a virtual clock, and a step names its fault itself. */
const UNREPORTED = ['loopMs', 'solveMs', 'controllerFaults', 'placementFaults'];

function figuresOf(slots: CountedSlot[], population: Population): StepResult['info']['figures'] {
  const totals = new Totals(population);
  for (const { counts, groups } of slots) totals.add(counts, groups);
  const reported = Object.entries(totals.figures()).filter(([key]) => !UNREPORTED.includes(key));
  return Object.fromEntries(reported) as StepResult['info']['figures'];
}

/** One run, held still whenever its schedulers wait for their controller. */
export class Episode {
  observation!: ControllerProblem;
  private readonly run: VirtualRun;
  private readonly reward: Reward;
  /** One for each zone that has no answer yet. */
  private readonly questions: { problem: ControllerProblem; answer(reply: Reply): void }[] = [];
  /** The slots that no step has reported yet. */
  private readonly ended: (CountedSlot & { record: SlotRecord })[] = [];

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
    this.run.slots.add((record, counted) => {
      if (record.slot < this.options.slots) this.ended.push({ ...counted, record });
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
        ...(ended.length > 0 && { figures: figuresOf(ended, this.run.population) }),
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

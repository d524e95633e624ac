import { linkModel, type LinkModel } from '../../model/radio/link-model.js';
import { bandSinr, type MeasuredProblem } from '../bands.js';
import { groupEnds, type GroupUse } from '../block-groups.js';
import type { Band } from '../problem.js';

export interface AirGroup extends GroupUse {
  /** The band that it was cut from. */
  band: number;
  /** The first RB after it. */
  endBlock: number;
}

/** The bands cut into groups, and who transmits on each. At first that is only the cells that cannot mute. */
export class Air {
  readonly groups: AirGroup[];
  private readonly model: LinkModel;

  constructor(
    readonly problem: MeasuredProblem,
    bands: readonly Pick<Band, 'resourceBlocks'>[],
  ) {
    const { resourceBlocks, userCount, powers } = problem;
    this.model = linkModel(powers.radio);
    let end = 0;
    const bandEnds = bands.map((band) => (end += band.resourceBlocks));
    const ends = groupEnds(problem, bandEnds).filter((block) => block <= end);
    this.groups = ends.map((endBlock, group) => {
      const start = ends[group - 1] ?? 0;
      return {
        band: bandEnds.findIndex((bandEnd) => endBlock <= bandEnd),
        endBlock,
        resourceBlocks: endBlock - start,
        transmits: powers.canMute.map((canMute, cell) => Number(!canMute && resourceBlocks[cell] > start)),
        userBlocks: new Float64Array(userCount),
      };
    });
  }

  /** What the link carries on the whole group, if its cell transmits there. */
  mbps(group: AirGroup, user: number, link: number): number {
    return group.resourceBlocks * this.model.mbpsPerRb(bandSinr(this.problem, user, link, group));
  }
}

import type { PlacementLocation } from '../model/placement-problem.js';
import type { ModelSettings } from '../model/settings.js';
import type { UserLocation, World } from '../model/world/types.js';
import type { DemandStats, UserRecord } from './statistics.js';
import { IdTable } from '../model/world/names.js';
import { meanLinks } from './learnt-location.js';
import { linkRates, type LinkRates } from './link-rates.js';

/** Locations rarer than this are left out of a plan. */
const NEGLIGIBLE_SHARE = 0.002;

/** Turns learnt locations and the scenario's into a plan's, numbering cells on the way. */
export class LocationPlanner {
  /** The world's cells, then the others that some planned location hears. */
  readonly cells: IdTable;
  private readonly rates: (location: UserLocation) => LinkRates;

  constructor(
    private readonly settings: ModelSettings,
    private readonly stats: DemandStats,
    world: World,
  ) {
    this.cells = new IdTable(world.cells.map((cell) => cell.id));
    this.rates = linkRates(settings, world.cells);
  }

  /** The `modelled` share `priorWeight`. One whose strongest cell is a learnt one's counts toward that. */
  locations(
    record: UserRecord | undefined,
    modelled: UserLocation[],
    priorWeight: number,
  ): PlacementLocation[] {
    const learnt = (record?.locations.list() ?? []).map((known) => ({ known, weight: known.weight }));
    const modelledWeight = priorWeight / modelled.length;
    const total = learnt.reduce((sum, { weight }) => sum + weight, modelled.length > 0 ? priorWeight : 0);
    const kept: { weight: number; cell: number; links: LinkRates }[] = [];

    for (const location of modelled) {
      const strongest = this.stats.cells.index(this.cells.ids[location.cells[0]]);
      const same = learnt.find(({ known }) => known.cell === strongest);
      if (same) same.weight += modelledWeight;
      else if (modelledWeight >= NEGLIGIBLE_SHARE * total)
        kept.push({ weight: modelledWeight, cell: location.area, links: this.rates(location) });
    }
    const renumber = (cell: number): number => this.cells.add(this.stats.cells.ids[cell]);
    for (const { known, weight } of learnt) {
      if (weight < NEGLIGIBLE_SHARE * total) continue;
      const { cells, mbpsPerRb } = meanLinks(known, this.settings.radio.linksPerUser);
      kept.push({ weight, cell: renumber(known.cell), links: { cells: cells.map(renumber), mbpsPerRb } });
    }

    const keptWeight = kept.reduce((sum, { weight }) => sum + weight, 0);
    return kept.map(({ weight, cell, links }) => ({
      probability: weight / keptWeight,
      cell,
      linkCell: Int32Array.from(links.cells),
      linkMbpsPerRb: Float64Array.from(links.mbpsPerRb),
    }));
  }
}

import { join } from 'node:path';
import {
  classFiguresIn,
  columnOf,
  figuresIn,
  valueOf,
  type FigureKey,
} from '../../../lib/figures/registry.js';
import type { CountedSlot } from '../../../lib/figures/counts.js';
import type { Population } from '../../../lib/figures/population.js';
import { valueInSlot } from '../../../lib/figures/totals.js';
import { sinrsIn } from '../../../lib/figures/sinr.js';
import {
  recordedLinks,
  recordedPopulation,
  type RecordedSlot,
  type RecordingHeader,
} from '../../../lib/recording/index.js';
import type { Cell } from '../../../lib/model/world/types.js';
import { OutputFile } from '../../../lib/runtime/output-file.js';
import { slotState } from '../../../lib/figures/slot-state.js';
import type { SlotState } from '../../../lib/figures/types.js';
import { csvLines, type CsvField } from '../../../lib/runtime/text/csv.js';

// A controller's fault is given in words, not as a count.
const FIGURE_KEYS = figuresIn('csv');
const FIGURE_COLUMNS = FIGURE_KEYS.map((key) =>
  key === 'controllerFaults' ? 'controller_fault,controller_detail' : columnOf(key),
);
const HEADINGS = {
  slots: `slot,policy,users,served,${FIGURE_COLUMNS.join()}`,
  users: 'slot,user,content,cell,resource_blocks,mbps,hit,x_m,y_m,granted_mbps,granted_cell,airtime,sinr_db',
  cells:
    'slot,cell,state,users,used_blocks,resource_blocks,mbps,miss_mbps,prefetch_mbps,backhaul_mbps,' +
    'air_price,backhaul_price,limited_by',
  bands: 'slot,zone,band,first_block,resource_blocks,cell,muted,airtime',
};

/** A row for each cell in each band of its zone, with the share of the time that its users have there. */
function bandRows({ bands, users }: SlotState, cells: readonly Cell[]): CsvField[][] {
  const usedAirtime = new Map<string | undefined, number[]>();
  for (const { grantedCell, airtime } of users) {
    if (!airtime) continue;
    const used = usedAirtime.get(grantedCell);
    usedAirtime.set(
      grantedCell,
      airtime.map((share, band) => share + (used?.[band] ?? 0)),
    );
  }
  let band = 0;
  return bands.flatMap(({ zone, firstBlock, resourceBlocks, muted }) => {
    band = firstBlock === 0 ? 0 : band + 1;
    const silent = new Set(muted);
    return cells
      .filter((cell) => cell.zone === zone)
      .map(({ id }) => [
        zone,
        band,
        firstBlock,
        resourceBlocks,
        id,
        silent.has(id),
        usedAirtime.get(id)?.[band] ?? 0,
      ]);
  });
}

/** slots.csv, users.csv, cells.csv and bands.csv in a folder, written as the slots come. */
export class CsvExport {
  private readonly files: OutputFile[];
  private readonly cells: readonly Cell[];
  private readonly population: Population;
  /** The last columns of slots.csv: the figures of this run's traffic and classes. */
  private readonly ownFigures: string[];

  constructor(
    folder: string,
    private readonly header: RecordingHeader,
  ) {
    this.cells = header.cells;
    this.population = recordedPopulation(header);
    const { kinds, groups } = this.population;
    // A testbed's players may report at any time, so their columns are always there.
    const watched = header.settings.testbed && [
      ...figuresIn('csv', ['video']),
      ...classFiguresIn('csv', { groups: groups.map((group) => ({ ...group, watches: true })) }),
    ];
    const own = [...figuresIn('csv', kinds), ...classFiguresIn('csv', this.population), ...(watched ?? [])];
    this.ownFigures = [...new Set(own)].filter((path) => !FIGURE_KEYS.includes(path as FigureKey));
    const tables = Object.entries({
      ...HEADINGS,
      slots: [HEADINGS.slots, ...this.ownFigures.map(columnOf)].join(),
    });
    this.files = tables.map(([name, headings]) => {
      const start = new RegExp(`^${headings.split(',', 5).join(',')},`);
      return new OutputFile(join(folder, `${name}.csv`), 'an export of a recording', start);
    });
    tables.forEach(([, headings], i) => this.files[i].write(`${headings}\n`));
  }

  add(record: RecordedSlot, counted: CountedSlot): void {
    const { counts } = counted;
    const state = slotState(record, this.cells);
    const { slot, policy, users, cells, controllerFaults } = state;
    const positions = new Map(record.positions.map(({ user, xM, yM }) => [user, [xM, yM]]));
    const position = (user: string): CsvField[] =>
      positions.get(user)?.map((metres) => Number(metres.toFixed(3))) ?? [undefined, undefined];
    const [fault] = controllerFaults;
    const figures = FIGURE_KEYS.flatMap<CsvField>((key) =>
      key === 'controllerFaults' ? [fault?.reason, fault?.detail] : valueOf(key, counts),
    );
    const own = this.ownFigures.map((path) => valueInSlot(path, counted, this.population));
    const slotRow = [policy, counts.users, counts.served, ...figures, ...own];
    const sinrs = this.sinrsDb(record);
    const userRows = users.map(({ id, content, cell, resourceBlocks, mbps, hit, ...grant }) => [
      ...[id, content, cell, resourceBlocks, mbps, hit],
      ...position(id),
      ...[grant.grantedMbps, grant.grantedCell, grant.airtime?.join(' ')],
      sinrs.get(id),
    ]);
    const cellRows = cells.map((cell) => [
      ...[cell.id, cell.state, cell.users, cell.usedBlocks, cell.resourceBlocks, cell.mbps, cell.missMbps],
      ...[cell.prefetchMbps, cell.backhaulMbps, cell.airPrice, cell.backhaulPrice, cell.limitedBy],
    ]);
    [[slotRow], userRows, cellRows, bandRows(state, this.cells)].forEach((rows: CsvField[][], i) =>
      this.files[i].write(csvLines(rows.map((row) => [slot, ...row]))),
    );
  }

  /** Only an emulated radio says what its users had. */
  private sinrsDb(record: RecordedSlot): Map<string, number | undefined> {
    const { settings } = this.header;
    const emulated = record.channels.length > 0 || record.reports.some(({ canMute }) => canMute);
    if (!emulated || settings.testbed?.driver || settings.radio.driver) return new Map();
    const links = recordedLinks(this.header, record);
    const sinrs = sinrsIn(settings, record, (user) => links.get(user) ?? []);
    return new Map([...sinrs].map(([user, db]) => [user, db && Number(db.toFixed(3))]));
  }

  close(): void {
    for (const file of this.files) file.close();
  }
}

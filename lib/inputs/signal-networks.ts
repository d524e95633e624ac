// A phone's survey says which technology and which mast each reading is of. Both decide what a cell is.
import { listed, quoted } from '../runtime/text/phrases.js';
import { means } from './table/headings.js';
import { isBlank } from './table/row-shape.js';
import type { Table } from './table/table.js';
import { userColumnOf } from './movement/one-user.js';
import { ids, words } from './vocabulary.js';

const TECHNOLOGY_HEADINGS = words(
  'type tech technology networktech networktype networkmode nettype radio radiotype rat',
);
const TECHNOLOGIES = {
  Bluetooth: /^(bt|ble|bluetooth)/i,
  'Wi-Fi': /^(wi-?fi|wlan|802\.11)/i,
  '2G': /^(2g|gsm|gprs|edge|cdma)/i,
  '3G': /^(3g|umts|wcdma|hs[du]?pa)/i,
  LTE: /^(4g|lte|e-?utra)/i,
  NR: /^(5g|nr)/i,
};
export type Technology = keyof typeof TECHNOLOGIES;

const MAST_HEADINGS = ids('node enb enodeb gnb gnodeb nodeb site mast tower bts basestation');
const SECTOR_HEADINGS = [...ids('sector localcell'), ...words('sectorno sectornumber lcid')];
/** Physical ids repeat across a network, but beside a neighbour's the mast is often the serving one. */
const PHYSICAL_HEADINGS = words('pci psc');

const CELLULAR_HEADINGS = words('cellid cid pci rsrp rsrq');

const headed = (table: Table, headings: string[]): number[] =>
  table.headings.flatMap((heading, column) => (means(heading, headings) ? [column] : []));

const technologyOf = (value: string): Technology | undefined =>
  (Object.keys(TECHNOLOGIES) as Technology[]).find((name) => TECHNOLOGIES[name].test(value));

/** The technology that the rows say they are of. Bluetooth gadgets among cells are left out, and any other mixture stops the load. */
export async function settleTechnology(table: Table): Promise<Technology | undefined> {
  const column = headed(table, TECHNOLOGY_HEADINGS).find((one) =>
    table.sample.some((fields) => technologyOf(fields[one])),
  );
  if (column === undefined) return undefined;
  const spellings = new Map<Technology, Set<string>>();
  await table.scan((fields) => {
    const technology = technologyOf(fields[column]);
    if (technology) spellings.set(technology, (spellings.get(technology) ?? new Set()).add(fields[column]));
    return false;
  });
  const chosen = Object.keys(table.source.where ?? {}).some((one) => table.locate(one, 'where') === column);
  if (!chosen && spellings.size > 1 && spellings.delete('Bluetooth'))
    table.keep((fields) =>
      technologyOf(fields[column]) === 'Bluetooth'
        ? { reason: 'a Bluetooth device', wanted: true }
        : undefined,
    );
  const found = [...spellings.keys()];
  if (!chosen && found.length > 1)
    table.fail(
      `${quoted(table.headings[column])} mixes ${listed(found)}, which are not one network. ` +
        `Set ${table.setting('where')} to the rows to keep, such as { ${quoted(table.headings[column])}: [${listed([...spellings.get(found[0])!].map((value) => quoted(value)))}] }.`,
    );
  table.use(column);
  return found[0];
}

/** The column of who measured. A `node` is a user to a simulator, and a base station to a phone. */
export function measurerColumnOf(table: Table): number | undefined {
  const column = userColumnOf(table);
  if (column === undefined || table.source.columns?.user || !means(table.headings[column], ids('node')))
    return column;
  if (!table.headings.some((heading) => means(heading, CELLULAR_HEADINGS))) return column;
  return table.fail(
    `${quoted(table.headings[column])} could be the user or the base station. ` +
      `Set ${table.setting('columns.user')} to it if it is the user, or else to false.`,
  );
}

/** Whether one value of `column` comes with several of `other`. */
async function isShared(table: Table, column: number, other: number): Promise<boolean> {
  const partners = new Map<string, string>();
  let shared = false;
  await table.scan((fields) => {
    if (isBlank(fields[column]) || isBlank(fields[other])) return false;
    if (!partners.has(fields[column])) partners.set(fields[column], fields[other]);
    return (shared = partners.get(fields[column]) !== fields[other]);
  });
  return shared;
}

/** The column of a long table's cells. Where masts number their sectors, it is the two together. */
export async function cellIdColumnOf(table: Table): Promise<number> {
  const cell = table.required('cell');
  if (table.source.columns?.cell) return cell;
  const free = (headings: string[]): number[] =>
    headed(table, headings).filter((column) => table.unusedColumns().includes(column));
  const pairs = [
    ...free(MAST_HEADINGS).map((mast) => ({ other: mast, parts: [mast, cell] })),
    ...free(SECTOR_HEADINGS).map((sector) => ({ other: sector, parts: [cell, sector] })),
  ];
  for (const { other, parts } of pairs) {
    if (!(await isShared(table, cell, other))) continue;
    const [own, both] = [[cell], parts].map((columns) =>
      listed(columns.map((one) => quoted(table.headings[one]))),
    );
    if (means(table.headings[cell], PHYSICAL_HEADINGS))
      table.fail(
        `one ${own} comes with several of ${quoted(table.headings[other])}. ` +
          `Set ${table.setting('columns.cell')} to [${both}] if those are different cells, or else to ${own}.`,
      );
    return table.assign('cell', table.joined('cell', parts));
  }
  return cell;
}

// How a slot went for the users, in counts and in words.
import type { CountedSlot } from '../../lib/figures/counts.js';
import { counted, grouped, listed } from '../../lib/runtime/text/phrases.js';
import type { CellState, Experience, UserCounts } from './api.js';
import { lacksScheduler } from './event-log.js';
import type { Source } from './source.js';
import { experiencesIn, type ShownRecord } from './user-experience.js';

/** In the words of the verdict on daemons, so that the page can leave out what both say. */
const CELL_TROUBLES: [CellState['state'], string][] = [
  ['down', 'Down'],
  ['silent', 'Silent'],
  ['fallback', 'In fallback, with no grants'],
];

function problemsOf({ requests, unserved, viewers, stalled }: UserCounts): string[] {
  return [
    ...(unserved > 0
      ? [`${grouped(unserved)} of ${counted(requests, 'user')} with a request got nothing.`]
      : []),
    ...(stalled > 0 ? [`${grouped(stalled)} of ${counted(viewers, 'viewer')} stalled.`] : []),
  ];
}

export function experienceOf(
  { population, series }: Source,
  record: ShownRecord,
  { counts, groups, trafficUnheard }: CountedSlot,
  cells: CellState[],
): Experience {
  const all = { requests: counts.users, unserved: counts.users - counts.served, viewers: 0, stalled: 0 };
  const classes = groups.map(({ counts: { users, served } }, index) => {
    return {
      name: population.groups[index].name,
      requests: users,
      unserved: users - served,
      viewers: 0,
      stalled: 0,
    };
  });
  for (const [user, { stalled }] of experiencesIn(record))
    for (const group of stalled === null ? [] : [all, classes[population.groupOf(user)]]) {
      group.viewers++;
      group.stalled += Number(stalled);
    }
  const troubles = CELL_TROUBLES.flatMap(([state, words]) => {
    const ids = cells.filter((cell) => cell.state === state).map(({ id }) => id);
    return ids.length > 0 ? `${words}: ${listed(ids.sort())}.` : [];
  });
  return {
    ...all,
    problems: [
      ...(trafficUnheard ? ['The traffic service said nothing of this slot.'] : problemsOf(all)),
      ...(lacksScheduler(record) ? ['A scheduler sent no grants.'] : []),
      ...troubles,
    ],
    known: !trafficUnheard,
    soFarSlot: series.soFarSlot(record.slot),
    classes: classes.filter(({ name }) => name),
  };
}

import { expect, onTestFinished, test, vi } from 'vitest';
import { countsOf } from '../../../lib/figures/counts.js';
import { LiveLine } from '../../../services/cli/live-line.js';

const NOTHING = 2 * Math.log(0.01);

function lineOf(counts) {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => write.mockRestore());
  const solved = { ...countsOf(() => 0), slots: 1, solvedSlots: 1, loopMs: 2 };
  new LiveLine().add({ slot: 4, counts: { ...solved, ...counts }, downloads: [] });
  return write.mock.calls[0][0];
}

test.each([
  ['nobody asks for anything', {}, 'slot 5  no requests  loop 2.0 ms'],
  [
    'nobody can be served',
    { users: 2, utility: NOTHING, grantedUtility: NOTHING },
    'slot 5  0.01 Mbit/s  hits 0%  QoS 0%  loop 2.0 ms',
  ],
  [
    'users are served',
    { users: 2, served: 2, hits: 1, bounded: 1, boundGap: 0.01 },
    'slot 5  1.00 Mbit/s  hits 50%  QoS 0%  gap 1.00%  loop 2.0 ms',
  ],
])('the live line shows only figures that have a value when %s', (_case, counts, text) => {
  expect(lineOf(counts)).toContain(text);
});

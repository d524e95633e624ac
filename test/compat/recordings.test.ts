import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.js';
import { filesUnder, read, readJson, releasesWith } from './releases.js';
import { upgradedResult, upgradedRows } from './upgrade-steps.js';

test.each(releasesWith('recording'))(
  'a recording of $name replays to the same result, and exports each column in its place',
  async (release) => {
    const box = sandbox();
    const replayed = await box.json(['replay', join(release.folder, 'run.rec'), '--csv', 'csv']);
    expect(replayed).toMatchObject(
      upgradedResult(release, readJson(release.folder, 'result.json'), replayed),
    );

    const tables = filesUnder(join(release.folder, 'csv'), /\.csv$/);
    expect(tables).toContain('slots.csv');
    for (const table of tables) {
      const [released, today] = [release, box].map(({ folder }) =>
        parse(read(folder, 'csv', table), { columns: true }),
      );
      const headings = Object.keys(released[0] ?? {});
      expect(Object.keys(today[0] ?? {}).slice(0, headings.length), table).toEqual(headings);
      expect(today, table).toMatchObject(upgradedRows(release, released, today));
    }
  },
);

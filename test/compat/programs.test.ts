// A program that follows a release's manual still works. test/operations/released.test.ts has the slower checks.
import { describe, test } from 'vitest';
import { examplesOf, expectNamesKept, expectSameResult, isQuickExample, SLOW_NAMES } from './checks.js';
import { NAMES } from './names.js';
import { releasesWith } from './releases.js';

test.each(Object.keys(NAMES).filter((kind) => !SLOW_NAMES.includes(kind)))(
  'no name in %s.txt is gone',
  expectNamesKept,
);

describe.each(releasesWith('examples'))('release $name', (release) => {
  test.each(examplesOf(release).filter(isQuickExample))('its %s gives the same result', (path) =>
    expectSameResult(release, path),
  );
});

// No name that a release offered is gone. Today's code may have more, and no fewer.
import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.js';
import { NAMES } from './names.js';
import { read, releasesWith, TODAY } from './releases.js';
import { CHANGED_NAMES } from './upgrade-steps.js';

test.each(Object.keys(NAMES))('the released names in %s.txt', async (kind) => {
  const released = releasesWith('names').flatMap(
    ({ folder }) => read(folder, `${kind}.txt`).match(/.+/g) ?? [],
  );
  expect(released).not.toEqual([]);
  const today = new Set(await NAMES[kind](sandbox(), TODAY, released));
  const gone = released.filter((fact) => !today.has(fact) && !CHANGED_NAMES.includes(fact));
  expect(gone, 'released, and gone today').toEqual([]);
});

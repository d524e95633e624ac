// What the latest release stored. test/operations/released.test.ts has its traffic, and the earlier releases.
import { describe } from 'vitest';
import { releasesWith } from './releases.js';
import { testStored } from './stored.js';

describe.each(releasesWith('stored').slice(-1))('release $name', testStored);

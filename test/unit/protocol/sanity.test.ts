import { expect, test } from 'vitest';
import { channelOf } from '../../../lib/protocol/channels.js';

const user = { user: 'u', content: 'c', mbps: 2 };

test.each([
  ['report', { users: [{ ...user, totalMw: NaN }] }, 'impossible gain'],
  ['report', { overheard: [{ user: 'u', gainDb: NaN }] }, 'impossible gain'],
  ['report', { overheard: [{ user: '', gainDb: -70 }] }, 'empty or overlong id'],
  ['report', { overheard: [{ user: 'u', gainDb: -70 }] }, undefined],
  ['grant', { users: [{ ...user, airtime: [0.5, NaN] }] }, 'impossible airtime'],
  ['grant', { users: [{ ...user, airtime: [-0.1] }] }, 'impossible airtime'],
  ['grant', { users: [{ ...user, airtime: [1.5] }] }, undefined],
  ['grant', { bands: [{ resourceBlocks: 0 }] }, 'impossible band'],
  ['summary', { bands: [{ resourceBlocks: 4, muted: [''] }] }, 'empty or overlong id'],
  ['outcome', { users: [{ ...user, grantedMbps: 1 }] }, 'impossible granted rate'],
  ['outcome', { users: [{ ...user, mbps: 0, grantedMbps: 1 }] }, undefined],
])('a %s with %j has the fault %j', (kind, fields, fault) => {
  const { codec, check } = channelOf(kind);
  const message = codec.decode(codec.encode({ cell: 'a', zone: 'a', ...fields }).finish());
  expect(check(message, 'a') || undefined).toBe(fault);
});

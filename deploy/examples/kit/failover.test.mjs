import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startNetwork } from 'cellhaul';

test('neighbours take over from a failed cell, and the rate comes back with it', async (t) => {
  const network = await startNetwork({ scenario: { users: { count: 60 } } });
  t.after(() => network.dispose());
  const before = await network.step(20);

  await network.inject({ type: 'fail-cell', cell: 'sbs-4', slots: 20 });
  const during = await network.step(20);
  assert.equal(network.state().cells[4].state, 'down');
  assert.equal(during.unservedShare, 0);
  assert.ok(during.geomeanMbps < before.geomeanMbps);

  const after = await network.step(20);
  assert.ok(after.geomeanMbps > 0.9 * before.geomeanMbps);
});

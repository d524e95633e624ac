import { violationsIn } from '../../dist/lib/figures/violations.js';
import { wire } from '../../dist/lib/protocol/messages.js';

/** The scenario's slot length, and those that these hosts announce: in an overload they are longer. */
export function watchSlotLengths(hosts, slotMs) {
  const lengthsMs = new Set([slotMs]);
  for (const host of hosts)
    host.onPublish = (subject, data) => {
      if (subject.split('.')[3] === 'slot') lengthsMs.add(wire.Slot.decode(data).slotMs);
    };
  return lengthsMs;
}

/** Watches everything that one cell's agents send, across their restarts, before the network can lose it. */
export function watchAgent(host, cell, slotLengthsMs, fail) {
  const watch = { outcomes: [], acknowledgedVersion: 0, admitted: new Set() };
  const leaderOfSlot = new Map();
  const missedBytes = new Map();
  let [agent, held, epoch, unspentBytes] = [undefined, new Set(), 0, 0];
  const heldNow = () => new Set(agent.cache.heldIds());

  watch.started = (started) => {
    [agent, epoch] = [started, 0];
    // Slot numbers are the agent's to keep apart only within one life: a network that lost everything counts from 0.
    leaderOfSlot.clear();
    held = heldNow();
    if ((agent.cache.plan?.version ?? 0) < watch.acknowledgedVersion)
      fail(`${cell.id} lost an acknowledged manifest`);
    return agent;
  };

  host.onPublish = (subject, data) => {
    const kind = subject.split('.')[3];
    if (kind === 'ack') watch.acknowledgedVersion = wire.Acknowledgement.decode(data).plan?.version ?? 0;
    // A warm start fills an empty cache before its first slot.
    if (kind === 'ack' && held.size === 0 && agent.presence().slot === undefined) held = heldNow();
    if (kind !== 'outcome') return;
    const outcome = wire.Outcome.decode(data);
    const broke = (what) => fail(`slot ${outcome.slot}: ${cell.id} ${what}`);
    watch.outcomes.push(outcome);
    violationsIn([outcome]).forEach(broke);
    if (outcome.resourceBlocks > cell.resourceBlocks || outcome.backhaulMbps > cell.backhaulMbps)
      broke('overstated its limits');
    if (!outcome.fallback) {
      if (leaderOfSlot.has(outcome.slot))
        broke(`obeyed epochs ${leaderOfSlot.get(outcome.slot)} and ${outcome.epoch}`);
      if (outcome.epoch < epoch) broke('obeyed a deposed leader');
      leaderOfSlot.set(outcome.slot, (epoch = outcome.epoch));
    }
    for (const { hit, content } of outcome.users)
      if (hit && !held.has(content)) broke(`hit on ${content}, which it did not hold`);

    const { slotMs } = agent.loop;
    if (!slotLengthsMs.has(slotMs)) broke(`served for ${slotMs} ms, which no leader announced`);
    const before = held;
    held = heldNow();
    unspentBytes += outcome.prefetchMbps * slotMs * 125;
    // A cache that reacts also keeps the bytes of misses.
    for (const { hit, content, mbps } of agent.cache.reacts ? outcome.users : [])
      if (!hit) missedBytes.set(content, (missedBytes.get(content) ?? 0) + mbps * slotMs * 125);
    for (const id of agent.cache.admittedIds()) watch.admitted.add(id);
    for (const { id, bytes } of agent.cache.snapshot().held) {
      if (before.has(id)) continue;
      unspentBytes -= Math.max(0, bytes - (missedBytes.get(id) ?? 0));
      missedBytes.delete(id);
    }
    if (!(unspentBytes >= -1e-3)) broke('holds a content that it did not fetch');
    if (held.size > cell.cacheItems) broke('overfilled its cache');
  };
  return watch;
}

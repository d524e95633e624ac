// What a slot costs each part of a network that `up` runs.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { wire } from '../../dist/lib/protocol/messages.js';
import { residentMb } from './networks.js';

export const PARTS = ['agent', 'scheduler', 'provider', 'up', 'nats', 'redis'];
/** CPU is counted from the opening of this slot, since the first ones also pay for V8's compiler. */
const FIRST_COUNTED_SLOT = 5;
const LAST_SLOTS = 5;

const ps = (...args) => execFileSync('ps', args, { encoding: 'utf8' }).trim();

/** Of all the process's threads. Linux's `ps` gives only whole seconds. */
function usedMs(pid) {
  if (process.platform !== 'linux')
    return (
      1000 *
      ps('-o', 'time=', '-p', `${pid}`)
        .split(':')
        .reduce((total, part) => 60 * total + Number(part), 0)
    );
  const [userTicks, systemTicks] = readFileSync(`/proc/${pid}/stat`, 'utf8')
    .split(') ')
    .at(-1)
    .split(' ')
    .slice(11);
  return 10 * (Number(userTicks) + Number(systemTicks));
}

function daemonsOf(parent) {
  return ps('-A', '-ww', '-o', 'ppid=,pid=,args=')
    .split('\n')
    .flatMap((line) => {
      const [, ppid, pid, part] = /^\s*(\d+)\s+(\d+) .*main\.js (agent|scheduler|provider) /.exec(line) ?? [];
      return Number(ppid) === parent ? [{ part, pid }] : [];
    });
}

/** A lockstep run's summary, with each part's `cpuMs` for each slot that was opened, and `memoryMb` near the end. */
export async function slotCost(box, scenario, { slots, agentsPerProcess }) {
  const { nats, redis, env } = await box.servers();
  const { bus } = await box.context(nats.url);
  const flags = ['--lockstep', `--slots=${slots}`, `--agents-per-process=${agentsPerProcess}`, '--json'];
  const up = box.start(['up', box.file('scenario.json', scenario), ...flags], { env });
  const samples = [];
  let [opened, lastSlot, processes, memoryMb] = [0, -1];
  bus.subscribe('cellhaul.v1.default.slot.zone-0', (_, data) => {
    const { slot } = wire.Slot.decode(data);
    // Lockstep repeats an opening until all have answered.
    if (slot === lastSlot) return;
    lastSlot = slot;
    if (opened++ < FIRST_COUNTED_SLOT) return;
    processes ??= [
      ...daemonsOf(up.child.pid),
      { part: 'up', pid: up.child.pid },
      { part: 'nats', pid: nats.part.pid },
      { part: 'redis', pid: redis.part.pid },
    ];
    try {
      samples.push({ opened, atMs: performance.now(), usedMs: processes.map(({ pid }) => usedMs(pid)) });
      // Not in the last slot, after which the daemons may be gone before `ps` has run.
      if (slot >= slots - LAST_SLOTS)
        memoryMb ??= PARTS.map((name) => residentMb(processes.filter(({ part }) => part === name)));
    } catch {
      // A part has ended, so the sample before is the last.
    }
  });
  await up.ended;
  if (samples.length < 2 || !up.stdout)
    throw new Error(`up ended after opening ${opened} slots: ${up.stderr}`);
  const [first, last] = [samples[0], samples.at(-1)];
  const cpuMs = Object.fromEntries(PARTS.map((part) => [part, 0]));
  processes.forEach(
    ({ part }, i) => (cpuMs[part] += (last.usedMs[i] - first.usedMs[i]) / (last.opened - first.opened)),
  );
  const slotMs = (last.atMs - first.atMs) / (last.opened - first.opened);
  return { ...JSON.parse(up.stdout), cpuMs, memoryMb, slotMs };
}

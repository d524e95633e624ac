// What the benchmarks share.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Sandbox } from '../support/harness.js';

/** A grid with the paper's radio and density of cells, and ten users to a cell. */
export function city(rows, columns, more = {}) {
  return {
    radio: { preset: 'paper', linksPerUser: 8 },
    users: { count: 10 * rows * columns },
    // These benchmarks are about the slots, and this policy gets them started soonest.
    placement: { policy: 'local-popularity' },
    ...more,
    cells: { grid: { rows, columns }, ...more.cells },
  };
}

export async function inSandbox(work) {
  const box = new Sandbox();
  try {
    return await work(box);
  } finally {
    await box.close();
  }
}

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** CPU time of one call, over as many as take 50 ms. */
function batchCpuMs(run) {
  const start = process.cpuUsage();
  for (let calls = 1; ; calls++) {
    run();
    const { user, system } = process.cpuUsage(start);
    if (user + system > 50_000) return (user + system) / 1000 / calls;
  }
}

/** The best of ten batches, since the first few also pay for V8's compiler. */
export const cpuMs = (run) => Math.min(...Array.from({ length: 10 }, () => batchCpuMs(run)));

/**
 * Each run's median CPU `ms`, and `over`, the median of its time over another's in the same turn. A shared machine
 * changes speed from one second to the next, so only batches that follow each other can be compared.
 */
export function timeInTurns(runs, count) {
  // A quarter as many come first and do not count, since they also pay for V8's compiler.
  const turns = Array.from({ length: Math.ceil(1.25 * count) }, () => runs.map(batchCpuMs)).slice(-count);
  return runs.map((_, i) => ({
    ms: median(turns.map((times) => times[i])),
    over: (other) => median(turns.map((times) => times[i] / times[other])),
  }));
}

/** Returns a function that gives the share of the cores' time that a hypervisor has taken away since. Linux only. */
export function meterSteal() {
  if (process.platform !== 'linux') return () => NaN;
  // The eighth is steal time, and those after it are counted twice.
  const read = () => readFileSync('/proc/stat', 'utf8').split(/\s+/).slice(1, 9).map(Number);
  const before = read();
  return () => {
    const ticks = read().map((count, i) => count - before[i]);
    return ticks[7] / ticks.reduce((sum, count) => sum + count);
  };
}

export function residentMb(parts) {
  const kilobytes = execFileSync('ps', ['-o', 'rss=', '-p', parts.map(({ pid }) => pid).join()], {
    encoding: 'utf8',
  });
  return (
    kilobytes
      .trim()
      .split(/\s+/)
      .reduce((sum, size) => sum + Number(size), 0) / 1024
  );
}

// CPU time of daemons, in containers or not, and of their engine. It is read from /proc, so that reading costs the engine nothing.
import { readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_S = 100;
/** Linux cuts names at 15 characters. A health check's time goes to the shim that waits for it. */
const ENGINE_PROGRAMS = ['dockerd', 'containerd', 'containerd-shim', 'docker-proxy'];

/** Empty if the process has ended, or there is no /proc. */
function procFile(pid, name) {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'utf8');
  } catch {
    return '';
  }
}

/** With the children that it has waited for. NaN if the process cannot be seen. */
export function cpuS(pid) {
  const stat = procFile(pid, 'stat');
  if (!stat) return NaN;
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields.slice(11, 15).reduce((sum, ticks) => sum + Number(ticks), 0) / TICKS_PER_S;
}

/** The processes of each role, and of the engine. None if the engine runs in a virtual machine. */
export async function processesByPart({ client }, parts) {
  const pids = {};
  for (const [name, { id }] of parts) {
    const { Pid } = (await client.container.getById(id).inspect()).State;
    if (!procFile(Pid, 'cgroup').includes(id)) return {};
    (pids[name.split('-')[0]] ??= []).push(Pid);
  }
  pids.engine = readdirSync('/proc').filter((pid) => ENGINE_PROGRAMS.includes(procFile(pid, 'comm').trim()));
  return pids;
}

/** Returns a function that gives each part's share of one core since this call. */
export function meterCpu(pidsByPart) {
  const totalS = (pids) => (pids?.length ? pids.reduce((sum, pid) => sum + cpuS(pid), 0) : NaN);
  const startMs = performance.now();
  const before = Object.entries(pidsByPart).map(([part, pids]) => [part, pids, totalS(pids)]);
  return () => {
    const elapsedS = (performance.now() - startMs) / 1000;
    return Object.fromEntries(before.map(([part, pids, fromS]) => [part, (totalS(pids) - fromS) / elapsedS]));
  };
}

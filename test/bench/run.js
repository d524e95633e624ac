// Runs the given benchmarks one after another, and says how long each took. It fails if one of them does.
import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { printTable } from './report.js';

const runs = process.argv.slice(2).map((file) => {
  const name = basename(file, '.bench.js');
  console.log(`\n== ${name}`);
  const startMs = performance.now();
  const { status } = spawnSync(process.execPath, [file], { stdio: 'inherit' });
  const seconds = Math.round((performance.now() - startMs) / 1000);
  console.log(`${name} took ${seconds} s`);
  return { name, seconds, failed: status !== 0 };
});

console.log();
printTable([
  ['benchmark', 'seconds', 'result'],
  ...runs.map(({ name, seconds, failed }) => [name, seconds, failed ? 'FAILED' : 'passed']),
]);
console.log(`${(process.uptime() / 60).toFixed(1)} minutes in all`);
if (runs.some(({ failed }) => failed)) process.exitCode = 1;

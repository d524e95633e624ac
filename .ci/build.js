// Builds dist/: wire code from proto/, then TypeScript, then the files tsc does not copy.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const run = (program, args) =>
  execFileSync(process.execPath, [require.resolve(program), ...args], { stdio: ['ignore', 2, 2] });

const PROTOS = readdirSync('proto/cellhaul/v1').map((name) => `proto/cellhaul/v1/${name}`);
const WIRE = 'lib/protocol/generated/wire.js';

if (!existsSync(WIRE) || PROTOS.some((proto) => statSync(WIRE).mtimeMs < statSync(proto).mtimeMs)) {
  mkdirSync('lib/protocol/generated', { recursive: true });
  const unused = ['create', 'verify', 'convert', 'delimited', 'typeurl', 'service'];
  run('protobufjs-cli/bin/pbjs', [
    ...['-t', 'static-module', '-w', 'esm', '-r', 'cellhaul', '--dts', '--null-semantics', '--force-number'],
    ...unused.map((part) => `--no-${part}`),
    ...['-o', WIRE, ...PROTOS],
  ]);
}

// --quick compiles only what changed, and leaves the output of deleted sources behind.
const quick = process.argv.includes('--quick');
if (!quick) rmSync('dist', { recursive: true, force: true });
run('typescript/bin/tsc', [
  '-p',
  '.',
  ...(quick ? ['--incremental', '--tsBuildInfoFile', 'dist/.tsbuildinfo'] : []),
]);

const isAsset = (path) => !path.endsWith('.ts') || path.endsWith('.d.ts');
for (const folder of ['lib', 'services'])
  cpSync(folder, `dist/${folder}`, { recursive: true, filter: isAsset });
chmodSync('dist/services/cli/main.js', 0o755);

// Builds dist/: wire code from proto/, then TypeScript, a CommonJS entry, and the files tsc does not copy.
// --quick compiles only what changed. --if-stale does nothing when dist/ matches the sources.
import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { filesIn, isFresh, sourceHash, STAMP } from './build-stamp.js';

if (process.argv.includes('--if-stale')) {
  if (isFresh()) process.exit(0);
  console.error('Building dist/');
}

// Taken first, so that an edit made during the build leaves dist/ stale.
const builtFrom = sourceHash();
rmSync(STAMP, { force: true });

const require = createRequire(import.meta.url);
const run = (program, args) =>
  execFileSync(process.execPath, [require.resolve(program), ...args], { stdio: ['ignore', 2, 2] });

const PROTOS = readdirSync('proto/cellhaul/v1').map((name) => `proto/cellhaul/v1/${name}`);
const WIRE = 'lib/protocol/generated/wire.js';
const PAGE = 'services/console/page';

if (!existsSync(WIRE) || PROTOS.some((proto) => statSync(WIRE).mtimeMs < statSync(proto).mtimeMs)) {
  mkdirSync('lib/protocol/generated', { recursive: true });
  const unused = ['create', 'verify', 'convert', 'delimited', 'typeurl', 'service'];
  run('protobufjs-cli/bin/pbjs', [
    ...['-t', 'static-module', '-w', 'esm', '-r', 'cellhaul', '--dts', '--null-semantics', '--force-number'],
    ...unused.map((part) => `--no-${part}`),
    ...['-o', WIRE, ...PROTOS],
  ]);
}

function removeOutputOfDeletedSources() {
  for (const output of ['dist/lib', 'dist/services'].filter(existsSync).flatMap(filesIn)) {
    const source = output.slice('dist/'.length);
    if (!existsSync(source) && !existsSync(source.replace(/\.(js|d\.ts)$/, '.ts'))) rmSync(output);
  }
}

const quick = process.argv.includes('--quick');
if (quick) removeOutputOfDeletedSources();
else rmSync('dist', { recursive: true, force: true });
// The page is a project of its own, because it has the browser's globals and not Node's.
for (const [name, project] of Object.entries({ node: '.', page: PAGE })) {
  const incremental = quick ? ['--incremental', '--tsBuildInfoFile', `dist/.${name}.tsbuildinfo`] : [];
  run('typescript/bin/tsc', ['-p', project, ...incremental]);
}

// For callers that cannot load ES modules, such as Jest. It lies beside the worker that it starts.
require('esbuild').buildSync({
  entryPoints: ['dist/services/launcher/index.js'],
  outfile: 'dist/services/launcher/thread/index.cjs',
  bundle: true,
  packages: 'external',
  // It comes only as an ES module, so it goes into the bundle.
  alias: { birpc: require.resolve('birpc') },
  platform: 'node',
  format: 'cjs',
  define: { 'import.meta.url': 'ownUrl' },
  banner: { js: "'use strict';\nconst ownUrl = require('node:url').pathToFileURL(__filename).href;" },
});

const isAsset = (path) => path.endsWith('.d.ts') || !/(\.ts|tsconfig\.json)$/.test(path);
for (const folder of ['lib', 'services'])
  cpSync(folder, `dist/${folder}`, { recursive: true, filter: isAsset });
chmodSync('dist/services/cli/main.js', 0o755);
writeFileSync(STAMP, builtFrom);

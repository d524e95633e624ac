// The layout, as `make lint` enforces it. A folder imports only from the rows below its own.
const ROWS = [
  ['services/cli'],
  ['services/experiments', 'services/deploy'],
  ['services/launcher'],
  [
    'services/agent',
    'services/scheduler',
    'services/provider',
    'services/console',
    'services/traffic',
    'services/load',
  ],
  ['lib/controller', 'lib/recording', 'lib/testbed'],
  ['lib/figures'],
  ['lib/protocol', 'lib/scenario'],
  ['lib/inputs'],
  ['lib/runtime'],
  ['lib/delivery', 'lib/placement', 'lib/learning', 'lib/cache', 'lib/traffic'],
  ['lib/model'],
  ['lib/numeric'],
  ['lib/errors.ts', 'lib/limits.ts'],
];
const SOURCE = '^(lib|services)/';
const below = (row) => ROWS.slice(row + 1).flat();
const within = (folders) => `^(${folders.join('|')})(/|$)`;
const forbid = (name, from, to, more) => ({ name, severity: 'error', from, to, ...more });

export default {
  forbidden: [
    ...ROWS.flatMap((folders, row) =>
      folders.map((folder) =>
        forbid(
          'imports-only-from-rows-below',
          { path: within([folder]) },
          { path: SOURCE, pathNot: within([folder, ...below(row)]) },
        ),
      ),
    ),
    forbid('folder-has-a-row', {}, { path: SOURCE, pathNot: within(ROWS.flat()) }),
    forbid('folder-has-a-row', { path: SOURCE, pathNot: within(ROWS.flat()) }, {}),
    forbid(
      'pure-code-imports-no-package',
      { path: within(below(ROWS.findIndex((row) => row.includes('lib/runtime')))) },
      { pathNot: SOURCE },
    ),
    forbid(
      'runtime-knows-nothing-of-cells',
      { path: within(['lib/runtime']) },
      { path: within(['lib/delivery', 'lib/placement', 'lib/learning', 'lib/cache', 'lib/model']) },
    ),
    forbid('no-cycle-of-files', {}, { circular: true }),
    forbid('no-cycle-of-folders', { path: SOURCE }, { circular: true }, { scope: 'folder' }),
  ],
  options: {
    doNotFollow: { path: 'node_modules|/generated/' },
    // Type imports count too.
    tsPreCompilationDeps: true,
    tsConfig: { fileName: 'tsconfig.json' },
  },
};

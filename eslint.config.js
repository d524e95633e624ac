import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

const DAEMONS = ['agent', 'scheduler', 'provider', 'console'];
const PURE = ['radio', 'world', 'delivery', 'placement', 'learning'];

const forbid = (files, ...patterns) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});
const noServices = { regex: '(^|/)services/', message: 'lib/ never imports services/.' };
const noIo = {
  regex: '^(?!\\.)|/(bus|store|scenario|table|runtime)/',
  allowTypeImports: true,
  message: 'This folder is pure: no I/O and no packages.',
};

export default ts.config(
  { ignores: ['dist/', 'lib/protocol/generated/', 'deploy/*/image/', 'cellhaul-*/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/page/**', 'test/browser/**'], languageOptions: { globals: globals.browser } },
  {
    files: ['lib/**/*.ts', 'services/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
    },
  },
  forbid(['lib/**'], noServices),
  forbid(
    PURE.map((folder) => `lib/${folder}/**`),
    noServices,
    noIo,
  ),
  DAEMONS.map((name) =>
    forbid([`services/${name}/**`], {
      regex: `^(\\.\\./)+(services/)?(${[...DAEMONS.filter((other) => other !== name), 'cli', 'kit'].join('|')})/`,
      message: 'Services never import each other; the cli and the test kit start them.',
    }),
  ),
);

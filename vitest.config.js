import { defineConfig } from 'vitest/config';

const project = (name, test = {}) => ({
  test: {
    name,
    include: [`test/${name}/**/*.test.ts`],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    server: { deps: { external: [/\/dist\//] } },
    ...test,
  },
});

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: 'test/support/rebuild.js',
    projects: [
      project('unit'),
      project('integration'),
      project('browser'),
      project('operations'),
      project('testbed'),
      project('ns3', { hookTimeout: 300_000 }),
      project('compat'),
      project('containers', { testTimeout: 300_000, hookTimeout: 300_000 }),
    ],
  },
});

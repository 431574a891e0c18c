import { defineConfig } from 'vitest/config';

/** These tests start real servers, so the limits only catch hangs. */
const SLOW = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    // Kernels are compiled, not imported, so the watch mode cannot tell which tests they affect.
    forceRerunTriggers: ['**/assembly/**', '**/package.json', '**/vitest.config.js'],
    projects: [
      {
        // Node 20 does not know `using`.
        oxc: { target: 'node20' },
        test: {
          name: 'unit',
          include: ['test/unit/**/*.test.ts'],
          globalSetup: 'test/support/unit-setup.js',
          isolate: false,
          testTimeout: 30_000,
        },
      },
      { test: { name: 'integration', include: ['test/integration/**/*.test.ts'], ...SLOW } },
      { test: { name: 'packaging', include: ['test/packaging/**/*.test.ts'], ...SLOW } },
    ],
  },
});

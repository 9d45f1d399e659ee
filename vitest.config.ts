import { defineConfig } from 'vitest/config';

const common = { testTimeout: 240_000, hookTimeout: 300_000, setupFiles: ['test/support/environment.ts'] };

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: ['test/networks/reference/prepare.ts'],
    projects: [
      { test: { ...common, name: 'local', include: ['test/**/*.test.ts'], exclude: ['test/cloud/**'] } },
      {
        test: {
          ...common,
          name: 'cloud',
          include: ['test/cloud/*.test.ts'],
          globalSetup: ['test/cloud/deployment.ts'],
          fileParallelism: false,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});

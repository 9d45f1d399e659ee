import { defineConfig } from 'vitest/config';

import { BaseSequencer, type TestSpecification } from 'vitest/node';

// The test of the roles' grants looks at the calls that all the others caused.
class AccessLast extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isAccess = ({ moduleId }: TestSpecification): number => Number(moduleId.endsWith('access.test.ts'));
    return (await super.sort(files)).sort((a, b) => isAccess(a) - isAccess(b));
  }
}

const common = { testTimeout: 240_000, hookTimeout: 300_000, setupFiles: ['test/support/environment.ts'] };

export default defineConfig({
  test: {
    maxWorkers: 2,
    sequence: { sequencer: AccessLast },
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

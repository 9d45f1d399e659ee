import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

// The Hub can refuse the default networks on any day, so the tests start from networks that every build has.
process.env.GRAFT_BACKBONE = 'efficientnet-lite0+efficientnet-lite2';

// The slowest files start first, so that none of them is left running alone at the end.
const FIRST =
  /test\/(package|networks\/(applications|families|users-networks)|models\/export|steps\/presets)\.test\.ts$/;
// The test of the IAM roles checks the calls to AWS that all the other cloud tests caused.
const LAST = /test\/aws\/access\.test\.ts$/;

class Sequencer extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rankOf = ({ moduleId }: TestSpecification): number =>
      FIRST.test(moduleId) ? -1 : Number(LAST.test(moduleId));
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}

const common = {
  experimental: { fsModuleCache: true },
  testTimeout: 240_000,
  hookTimeout: 300_000,
  tags: [
    { name: 'browser', description: 'Needs Chromium, so test:quick leaves it out' },
    { name: 'slow', description: 'Takes too long for test:quick' },
  ],
  setupFiles: ['test/support/environment.ts'],
  // With V8's small first heap, a file that trains many models spends a sixth of its time on collecting garbage.
  execArgv: ['--max-semi-space-size=64', '--initial-old-space-size=1024'],
};

// The files that need Python, TensorFlow, a C++ compiler, Chromium, the CDK, a package registry or the Hugging Face Hub.
const WITH_TOOLS = [
  'test/datasets/recipes.test.ts',
  'test/infra/**/*.test.ts',
  'test/models/export.test.ts',
  'test/networks/{applications,families,users-networks}.test.ts',
  'test/package.test.ts',
  'test/reports/*.test.ts',
  'test/steps/presets.test.ts',
  'test/weights/download.test.ts',
];
// The lower layers, which work without a whole run.
const QUICK = [
  'test/{storage,images,writers,datasets,weights,networks,learning,drift,training,comparison,http}/*.test.ts',
  'test/{architecture,byte-budget,docs/links,cli/reference}.test.ts',
];
const TOOLS_SETUP = 'test/networks/reference/prepare.ts';

export default defineConfig({
  test: {
    maxWorkers: 2,
    sequence: { sequencer: Sequencer },
    globalSetup: ['test/support/shared-cache-setup.ts'],
    reporters: ['default', './test/support/file-times.ts'],
    coverage: {
      // V8 sees only the tests' own thread: not a browser, a worker thread or a command line that a test starts.
      include: ['layers/**/*.{ts,tsx}'],
      exclude: ['layers/pages/**'],
      reporter: ['text-summary', 'html'],
      reportsDirectory: '.cache/coverage',
      reportOnFailure: true,
    },
    projects: [
      { test: { ...common, name: 'quick', include: QUICK, exclude: WITH_TOOLS } },
      {
        test: {
          ...common,
          name: 'runs',
          include: ['test/**/*.test.ts'],
          exclude: ['test/aws/**', ...QUICK, ...WITH_TOOLS],
        },
      },
      { test: { ...common, name: 'tools', include: WITH_TOOLS, globalSetup: [TOOLS_SETUP] } },
      {
        test: {
          ...common,
          name: 'cloud',
          include: ['test/aws/*.test.ts'],
          globalSetup: [TOOLS_SETUP, 'test/aws/deployment.ts'],
          // They share one deployment, and some inject faults into it.
          fileParallelism: false,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});

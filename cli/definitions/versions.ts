import type { CommandDefinition, OptionDefinition } from './definition.js';
import * as shared from './shared.js';

const RUN = 'the folder that a training run wrote or, with --env, a published name';
const ENV: OptionDefinition = ['--env <name>', 'the deployed environment in which the name is published'];

/** The commands for the versions of a run folder or a published name. */
export const VERSION_COMMANDS: readonly CommandDefinition[] = [
  {
    name: 'versions',
    description: "list a model's versions, and show which is live",
    arguments: { '[run]': `${RUN}. With --env alone, it lists the live version of each name` },
    options: { Options: [ENV, shared.JSON_LINES] },
    load: () => import('../commands/versions.js'),
  },
  {
    name: 'rollback',
    description: 'make an earlier version of a model live',
    arguments: {
      '<run>': RUN,
      '[version]': "a version's id, or the start of it (default: the one before the live one)",
    },
    options: { Options: [ENV, shared.JSON_OBJECT] },
    load: () => import('../commands/rollback.js'),
  },
];

import type { CommandDefinition } from './definition.js';
import * as shared from './shared.js';

/** The commands that inspect and maintain an installation. */
export const SET_UP_COMMANDS: readonly CommandDefinition[] = [
  {
    name: 'doctor',
    description: 'check that this machine, or an AWS account, can run Graft',
    options: {
      Options: [
        ['--env <name>', "also check this environment's AWS credentials, CDK bootstrap and quotas, deployed or not"],
        ['--run', 'then train the demo on each kind of compute; AWS bills for that'],
        shared.JSON_OBJECT,
        shared.CACHE_DIR,
      ],
    },
    load: () => import('../commands/doctor.js'),
  },
  {
    name: 'backbones',
    description: 'list the built-in pretrained networks, or download one',
    options: {
      'Main options': [
        ['--fetch <name>', 'download this built-in backbone, or OWNER/NAME on Hugging Face, ahead of its first use'],
        ['--imagenet', "with --fetch, get the file that includes the network's ImageNet classifier"],
        ['--env <name>', "list what this environment's bucket holds; with --fetch, copy the weights there"],
        shared.JSON_LINES,
      ],
      ...shared.DOWNLOADS,
    },
    load: () => import('../commands/backbones.js'),
  },
  {
    name: 'cache',
    description: "show the cache's location and size, or clear it",
    options: {
      Options: [
        ['--clear', 'delete all cached features'],
        ['--networks', 'with --clear, also delete the networks that Graft can get again'],
        ['--env <name>', "use the cache in this deployed environment's bucket"],
        shared.JSON_OBJECT,
        shared.CACHE_DIR,
      ],
    },
    load: () => import('../commands/cache.js'),
  },
];

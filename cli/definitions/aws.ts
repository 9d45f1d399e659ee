import type { CommandDefinition, OptionDefinition } from './definition.js';
import { number } from './parsers.js';
import * as shared from './shared.js';

const ENV: OptionDefinition = ['--env <name>', 'the deployed environment, such as dev (required)'];
const RUN = { '<run>': 'a run\'s id, as "graft runs" lists it' };

/** The commands that work only with an environment that is deployed on AWS. */
export const AWS_COMMANDS: readonly CommandDefinition[] = [
  {
    name: 'upload',
    description: "copy a folder's new and changed files to an environment's bucket",
    arguments: { '<folder>': 'a folder on this machine' },
    options: {
      Options: [
        ENV,
        ['--as <name>', "the data set's name in the bucket (default: the folder's name)"],
        ['--start', 'start a training run once the files are uploaded'],
        shared.JSON_OBJECT,
      ],
    },
    load: () => import('../commands/upload.js'),
  },
  {
    name: 'runs',
    description: "list an environment's runs",
    options: {
      Options: [ENV, ['--limit <n>', 'how many of the newest runs to list (default: 20)', number], shared.JSON_LINES],
    },
    load: () => import('../commands/runs.js'),
  },
  {
    name: 'status',
    description: "show a run's progress, its estimated cost, and why it failed if it did",
    arguments: RUN,
    options: { Options: [ENV, shared.JSON_OBJECT] },
    load: () => import('../commands/status.js'),
  },
  {
    name: 'stop',
    description: 'stop a run and its Batch jobs',
    arguments: RUN,
    options: { Options: [ENV, shared.JSON_OBJECT] },
    load: () => import('../commands/stop.js'),
  },
  {
    name: 'publish',
    description: 'serve a model on AWS, for S3 uploads, Lambda calls and Athena queries',
    arguments: { '<model>': `the id of a run in the environment; with --from, a published name; ${shared.ANY_MODEL}` },
    options: {
      'Main options': [
        ENV,
        ['--as <name>', 'the name to serve the model under (required, except with --from)'],
        shared.JSON_OBJECT,
      ],
      'Replacing the live version': [
        ['--force', 'go live even if the model is worse, or has lost classes'],
        ['--if-better', 'go live only if the model is clearly better'],
      ],
      'Promoting from another environment': [
        ['--from <env>', "copy the name's live version from this environment"],
        ['--from-profile <name>', "the AWS profile for that environment's account and region (default: as for --env)"],
      ],
      ...shared.OTHER_CLASSIFIER,
      Text: [shared.ENCODING],
      ...shared.DOWNLOADS,
    },
    load: () => import('../commands/publish.js'),
  },
];

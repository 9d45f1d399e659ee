import { createRequire } from 'node:module';
import { Command, InvalidArgumentError } from 'commander';

type Action = (...args: never[]) => Promise<void>;

// What is not a number goes on as text, for the one schema to refuse.
function number(text: string): number | string {
  return text.trim() === '' || Number.isNaN(Number(text)) ? text : Number(text);
}

// A command's libraries load only when it runs, which keeps --help quick.
function lazily(load: () => Promise<{ readonly run: Action }>): (...args: unknown[]) => Promise<void> {
  return async (...args: unknown[]): Promise<void> => (await load()).run(...(args as never[]));
}

const DATA = 'images: a folder, file, glob or manifest, on disk or in S3';
const LABELLED = 'class folders, a manifest or a table of features, on disk or in S3';
const MODEL = 'a run folder or a model.json';

function pair(text: string, pairs: Readonly<Record<string, string[]>> = {}): Record<string, string[]> {
  const [, key, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (key === undefined) throw new InvalidArgumentError('Write it as key=value.');
  return { ...pairs, [key]: [...(Object.hasOwn(pairs, key) ? pairs[key] : []), value] };
}

function withSelection(command: Command): Command {
  return command
    .optionsGroup('Data:')
    .option('--where <key=value>', 'take only these key=value folders or rows; repeatable', pair)
    .option('--sample <share>', 'take this share of the files', number)
    .option('--seed <n>', 'seed of the sample and the split (default: 42)', number)
    .option('--path-column <name>', "a manifest's column of paths (default: guessed)")
    .option('--images <dir>', "where a manifest's paths start (default: its own folder)")
    .option('--encoding <name>', "a table's encoding (default: detected)");
}

function withLabels(command: Command): Command {
  return withSelection(command).option('--label-column <name>', 'the column or key=value folder that holds the class');
}

function withScoring(command: Command): Command {
  return withLabels(command).option('--allow-unreadable', 'go on when over a fifth of the images cannot be read');
}

function withRows(command: Command, formats: string = '.parquet, .jsonl or .csv'): Command {
  return command
    .optionsGroup('Results:')
    .option('--out <file>', `write ${formats} (default: print)`)
    .option('--json', 'print JSON Lines');
}

function withFeatures(command: Command): Command {
  return command
    .optionsGroup('Features:')
    .option('--backbone <name>', 'pretrained network (default: efficientnet-lite0)')
    .option('--size <pixels>', "side of the network's input (default: the backbone's own)", number)
    .option('--fit <how>', 'fill, crop or pad (default: fill)')
    .option('--precision <type>', 'int8 or fp32 (default: int8, and fp32 in GPU containers)');
}

function withTraining(command: Command): Command {
  return withFeatures(withScoring(command))
    .optionsGroup('Split:')
    .option('--test <data>', 'a separate test set, matched by class name')
    .option('--test-fraction <share>', 'share of each class to test on (default: 0.2)', number)
    .optionsGroup('Logistic regression, as in Spark ML:')
    .option('--reg-param <strength>', 'regularisation (default: chosen by cross-validation)', number)
    .option('--elastic-net-param <mix>', '0 for L2 to 1 for L1 (default: 0)', number)
    .option('--max-iter <n>', 'most iterations (default: 100)', number)
    .option('--tol <tolerance>', 'convergence tolerance (default: 1e-6)', number);
}

function withRun(command: Command): Command {
  return command
    .optionsGroup('Results:')
    .option('--out <dir>', 'folder for the results (default: a new one in runs/)')
    .option('--json', 'print evaluation.json')
    .option('--cache-dir <dir>', 'where features are cached')
    .optionsGroup('On AWS:')
    .option('--env <name>', 'run in this deployed environment')
    .option('--compute <where>', 'auto, lambda or container (default: auto)')
    .option('--partition-size <images>', 'images for each task (default: by the size of the run)', number);
}

export function buildProgram(): Command {
  const { version } = createRequire(import.meta.url)('graft-vision/package.json') as { version: string };
  const program = new Command('graft')
    .description('Turn folders of images into a classifier and a report.')
    .version(version)
    .exitOverride()
    .showHelpAfterError('(add --help for usage)');

  withRun(withTraining(program.command('train')))
    .description('train a classifier and report on it')
    .argument('<data>', LABELLED)
    .action(lazily(() => import('./commands/train.js')));

  withRows(withSelection(program.command('predict')))
    .description('label images with a model')
    .argument('<model>', MODEL)
    .argument('<data>', DATA)
    .option('--top-k <n>', 'also give the n likeliest classes', number)
    .action(lazily(() => import('./commands/predict.js')));

  withRun(withScoring(program.command('evaluate')))
    .description('score a saved model on labelled images')
    .argument('<model>', MODEL)
    .argument('<data>', LABELLED)
    .action(lazily(() => import('./commands/evaluate.js')));

  withRows(withFeatures(withLabels(program.command('featurize'))))
    .description("write each image's features")
    .argument('<data>', DATA)
    .action(lazily(() => import('./commands/featurize.js')));

  withRows(withSelection(program.command('images')), '.parquet, .jsonl or an .html contact sheet')
    .description("list images in Spark's image schema")
    .argument('<data>', DATA)
    .option('--drop-invalid', 'leave out files that do not decode')
    .option('--pixels', 'put the pixels in JSON Lines too, as base64')
    .action(lazily(() => import('./commands/images.js')));

  program
    .command('cache')
    .description("show the feature cache's size, or clear it")
    .option('--clear', 'delete all cached features')
    .option('--env <name>', "use this deployed environment's cache")
    .option('--cache-dir <dir>', 'where features are cached')
    .option('--json', 'print JSON')
    .action(lazily(() => import('./commands/cache.js')));

  withRun(withTraining(program.command('demo')))
    .description('train on 500 handwritten digits')
    .action(lazily(() => import('./commands/demo.js')));

  return program;
}

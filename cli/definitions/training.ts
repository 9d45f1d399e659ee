import { PRESET_NAMES, TEXT_BACKBONE } from '../../layers/networks/presets.js';
import type { CommandDefinition, OptionDefinition, OptionGroups } from './definition.js';
import { number, oneOrMore, sharesByClass } from './parsers.js';
import * as shared from './shared.js';

const TRAIN_OPTIONS: OptionGroups = {
  'Main options': [
    [
      '--preset <name>',
      `which pretrained networks to use. From the fastest to the most accurate: ${PRESET_NAMES.join(', ')} (default: standard)`,
    ],
    ...shared.RUN_OUTPUT,
  ],
  'What a mistake costs': [
    [
      '--min-precision <class=share>',
      'keep at least this share of the images that get the label right, and leave the doubtful ones unlabelled, as in glass=0.9. A share alone is for all classes; repeatable',
      sharesByClass,
    ],
    [
      '--min-recall <class=share>',
      'find at least this share of the class, as in defect=0.95; written in the same way',
      sharesByClass,
    ],
  ],
  'Training again': [
    ['--baseline <model>', 'the model to compare with, whose split is kept (default: the live version in --out)'],
    ['--force', 'make the new version live even if it is worse, or has lost classes'],
    ['--publish <name>', 'with --env, compare with the live version of this published name, and then publish under it'],
    ['--if-better', 'with --publish, go live only if the new version is clearly better'],
  ],
  'Splitting into training and test sets': [
    [
      '--test-fraction <share>',
      'the share of each class to hold out for testing; 0 trains on everything, and scores by cross-validation (default: 0.2)',
      number,
    ],
    shared.TEST_SET,
    ...shared.SPLIT_COLUMN,
    ...shared.GROUPING,
    shared.NO_AUTO_GROUP,
  ],
  ...shared.LABELS,
  ...shared.SELECTION,
  'Unusual images': [...shared.SCIENTIFIC_IMAGES, shared.ALLOW_UNREADABLE],
  Network: [
    ['--backbone <name>', `${shared.BACKBONE_HELP} (default: those of the preset)`, oneOrMore(String)],
    ['--size <pixels>', `${shared.SIZE_HELP} (default: suited to the network and the images)`, oneOrMore(number)],
    ['--fit <how>', shared.FIT_HELP, oneOrMore(String)],
    [
      '--pooling <how>',
      "how feature maps become features: avg averages them, second-order adds how their channels vary together, and none keeps the whole last map (default: second-order if the network has it, but avg with Spark's objective)",
    ],
    shared.PRECISION,
    ...shared.OWN_NETWORK,
  ],
  'Logistic regression': [
    ['--class-weight <how>', 'balanced makes small classes count as much as large ones (default: no weights)'],
    [
      '--objective <name>',
      "graft, with label smoothing and calibration, or spark, which is Spark ML's (default: graft, but spark if you give --reg-param or an L1 penalty)",
    ],
    ['--reg-param <strength>', 'the regularisation strength (default: chosen by cross-validation)', oneOrMore(number)],
    ['--elastic-net-param <mix>', 'the mix of penalties, from 0 for L2 to 1 for L1 (default: 0)', oneOrMore(number)],
    ['--max-iter <n>', "the limit on the optimiser's iterations (default: 100)", oneOrMore(number)],
    [
      '--tol <tolerance>',
      "the optimiser's convergence tolerance (default: 2e-4, or 1e-6 with Spark's objective)",
      number,
    ],
  ],
  Tuning: [
    [
      '--tune',
      'also try a centre crop or, on small images, a larger input, and keep the best. For a grid search of your own, give values with commas to --backbone, --size, --fit, --reg-param, --elastic-net-param or --max-iter',
    ],
    [
      '--cascade',
      'let a small network answer when it is sure, and run the larger ones only for the rest, aiming to lose at most half a point of accuracy',
    ],
    ['--folds <n>', 'the number of cross-validation folds (default: 5, or 3 from 2,000 images)', number],
    ['--metric <name>', 'what to rank the candidates by: logLoss, accuracy, f1 or macroF1 (default: logLoss)'],
  ],
  ...shared.DOWNLOADS,
  ...shared.DEVICE,
  ...shared.ON_AWS,
};

const CLASSES: readonly OptionDefinition[] = [
  ['--classes <names or file>', 'the class names, with commas, or a file with "name: description" on each line'],
  ['--multi-label', 'an image may have several labels, or none'],
];

/** The commands that make a model, score it or improve it. */
export const TRAINING_COMMANDS: readonly CommandDefinition[] = [
  {
    name: 'train',
    description: 'train a classifier on labelled images, and write a report',
    arguments: { '<data>': shared.LABELLED_DATA },
    options: TRAIN_OPTIONS,
    load: () => import('../commands/train.js'),
  },
  {
    name: 'demo',
    description: 'train on 500 handwritten digits that come with Graft',
    options: TRAIN_OPTIONS,
    load: () => import('../commands/demo.js'),
  },
  {
    name: 'evaluate',
    description: 'score a trained model on labelled images',
    arguments: { '<model>': shared.TRAINED_MODEL, '<data>': shared.LABELLED_DATA },
    options: {
      Results: [...shared.RUN_OUTPUT, ['--baseline <model>', 'another model to compare with, on the same images']],
      ...shared.LABELS,
      'Splits and groups': [...shared.SPLIT_COLUMN, ...shared.GROUPING, shared.NO_AUTO_GROUP],
      ...shared.SELECTION,
      'Unusual images': [shared.ALLOW_UNREADABLE],
      ...shared.DOWNLOADS,
      ...shared.DEVICE,
      ...shared.ON_AWS,
    },
    load: () => import('../commands/evaluate.js'),
  },
  {
    name: 'review',
    description: 'correct labels, label new images and retrain, in a browser',
    arguments: {
      '<run>': 'the folder that a training run wrote or, with --classes, unlabelled images',
      '[data]': `unlabelled images to add to the run: ${shared.IMAGES}`,
    },
    options: {
      'Main options': [
        ['--out <dir>', "the folder for your labels and the retrained versions (default: the run's own)"],
        ['--merge <run>', 'first add the decisions from the review of another copy of the run'],
        ['--port <n>', 'the port to serve the page on (default: any free one)', number],
        ['--no-open', 'print the link, and do not open a browser'],
        ['--json', 'print the link and the paths as JSON'],
      ],
      'Starting with no labels (needs --classes and --out)': [
        ...CLASSES,
        [
          '--preset <name>',
          'which networks to use, as for train; best also suggests labels from the class names (default: standard)',
        ],
        ['--backbone <name>', `a network to use in place of a preset; ${TEXT_BACKBONE} also makes those suggestions`],
        shared.PREPROCESSING,
      ],
      Groups: shared.GROUPING,
      ...shared.SELECTION,
      ...shared.DOWNLOADS,
    },
    load: () => import('../commands/review.js'),
  },
  {
    name: 'zero-shot',
    description: 'make a model from class names alone, with no labelled images',
    options: {
      'Main options': [
        ...CLASSES,
        shared.ENCODING,
        ['--out <dir>', 'the folder to write the model to'],
        shared.JSON_OBJECT,
      ],
      Network: [
        ['--backbone <name>', `a network that embeds both texts and images (default: ${TEXT_BACKBONE})`],
        ['--precision <type>', 'run the network on images in int8, which is faster, or fp32 (default: int8)'],
      ],
      ...shared.DOWNLOADS,
    },
    load: () => import('../commands/zero-shot.js'),
  },
];

/** The arguments and options that several commands take. */

import { BACKBONE_VARIABLE, DEFAULT_BACKBONE } from '../../layers/networks/presets.js';
import type { OptionDefinition, OptionGroups } from './definition.js';
import { number, numbers, oneOrMore, pairs, valuesByKey } from './parsers.js';

type Options = readonly OptionDefinition[];

export const IMAGES = 'a folder, a file, a glob, a zip, a tar or a table that lists images, on disk or in S3';
export const IMAGE_PATHS: string = `${IMAGES}; or several of these`;
export const LABELLED_DATA =
  'labelled data, on disk or in S3: a folder with a subfolder for each class, a data set as it was downloaded, a table of paths and labels, or a table of features';
export const TRAINED_MODEL = 'the folder that a training run wrote, or its model.json';
export const ANY_MODEL = `${TRAINED_MODEL}; a backbone's name, to get ImageNet's classes; or your own classifier's file`;

export const JSON_OBJECT: OptionDefinition = ['--json', 'print the result as JSON'];
export const JSON_LINES: OptionDefinition = ['--json', 'print each row as a line of JSON'];

export function rowOutput(formats: string = '.parquet, .jsonl or .csv'): Options {
  return [['--out <file>', `write the rows to a ${formats} file (default: print them)`], JSON_LINES];
}

export const RUN_OUTPUT: Options = [
  ['--out <dir>', 'the folder for the report and the other results (default: a new one in runs/)'],
  ['--json', 'print the content of evaluation.json in place of the summary'],
];

export const ENCODING: OptionDefinition = [
  '--encoding <name>',
  'the encoding of tables, lists of classes and names in a zip, such as shift_jis (default: UTF-8)',
];

export const SELECTION: OptionGroups = {
  'Choosing images': [
    [
      '--where <key=value>',
      'use only the folders named key=value, or the rows with that value in that column; repeatable',
      valuesByKey,
    ],
    ['--sample <share>', 'use a random share of the files, such as 0.1', number],
    ['--seed <n>', 'the random seed for --sample and for any split (default: 42)', number],
  ],
  'Reading a table that lists images': [
    ['--path-column <name>', "the column that holds the images' paths (default: detected)"],
    ['--images <dir>', "the folder that those paths are relative to (default: the table's folder, or detected)"],
    ENCODING,
  ],
};

export const LABELS: OptionGroups = {
  'Finding the labels': [
    ['--label-column <name>', 'the column, or the key of key=value folders, that holds the class (default: detected)'],
    ['--label-pattern <regex>', "take the class from each file's name: '^([a-z]+)_' reads cat_12.jpg as cat"],
    ['--class-level <n>', 'which folder in each path is the class; 1 is the top (default: detected)', number],
    ['--multi-label', 'an image may have several labels, or none (default: detected)'],
    ['--no-multi-label', 'treat a label such as "desert,sea" as one class, not two'],
  ],
};

export const SPLIT_COLUMN: Options = [
  ['--split-column <name>', 'the column that marks each row as train or test (default: detected)'],
  ['--split-values <pairs>', 'what the values in that column mean, such as 0=train,1=val,2=test', pairs],
];

export const TEST_SET: OptionDefinition = ['--test <data>', 'a separate test set, whose classes are matched by name'];

export const GROUPING: Options = [
  ['--group-column <name>', 'keep images with the same value in this column, such as a patient, in the same split'],
  ['--group-pattern <regex>', "the same, with the value taken from each file's relative path, as in 'patient(\\d+)'"],
];

export const NO_AUTO_GROUP: OptionDefinition = [
  '--no-auto-group',
  'do not group images by the ids, subfolders and near-duplicates that Graft detects',
];

export const ALLOW_UNREADABLE: OptionDefinition = [
  '--allow-unreadable',
  'continue even if over a fifth of the images cannot be read',
];

export const SCIENTIFIC_IMAGES: Options = [
  [
    '--pixel-range <black,white>',
    'for 16-bit or float images, the values to read as black and white, such as 0,4095 (default: detected)',
    numbers,
  ],
  ['--bands <r,g,b>', 'for images with many bands or pages, which to use as red, green and blue, from 1', numbers],
];

export const CACHE_DIR: OptionDefinition = [
  '--cache-dir <dir>',
  "the folder for cached features and networks (default: GRAFT_CACHE_DIR, or graft in the system's cache folder)",
];

export const DOWNLOADS: OptionGroups = {
  'Cache and downloads': [
    CACHE_DIR,
    ['--weights <file>', "read the backbone's weights from this file, and do not download them"],
    ['--mirror <url>', 'download built-in backbones from this address (default: GRAFT_MIRROR)'],
  ],
};

export const BACKBONE_HELP = `the pretrained network that computes the features: a name from "graft backbones", OWNER/NAME on Hugging Face, or your own file; A+B uses both`;
export const SIZE_HELP = "the width and height of the network's input, in pixels";
export const FIT_HELP =
  'how an image is made square: fill stretches it, crop takes its centre, and pad adds borders (default: fill, or crop if the network expects that)';

export const BACKBONE: OptionDefinition = [
  '--backbone <name>',
  `${BACKBONE_HELP} (default: the first in ${BACKBONE_VARIABLE}, or ${DEFAULT_BACKBONE})`,
];

export const RESIZING: Options = [
  ['--size <pixels>', `${SIZE_HELP} (default: the network's own)`, number],
  ['--fit <how>', FIT_HELP],
];

export const PRECISION: OptionDefinition = [
  '--precision <type>',
  'run the network in int8, which is faster, or fp32 (default: int8 on a CPU, if the network has it)',
];

export const PREPROCESSING: Options[number] = [
  '--preprocessing <name>',
  'how to scale the pixels for your own network: none (0 to 255), unit (0 to 1), tf (-1 to 1), caffe or torch (needed unless its files or first layers show which)',
];

export const OWN_NETWORK: Options = [
  PREPROCESSING,
  ['--layer <name>', 'take the output of this layer of your own network (default: its last)'],
];

/** For the commands whose model may be a network that Graft did not train. */
export const OTHER_CLASSIFIER: OptionGroups = {
  'For a model that Graft did not train': [
    [
      '--labels <file or names>',
      'its class names, as a file or with commas (default: from its metadata, or a labels.txt beside it)',
      oneOrMore(String),
    ],
    ...RESIZING,
    ...OWN_NETWORK,
  ],
  'Unusual images': SCIENTIFIC_IMAGES,
};

export const PREDICTIONS: OptionGroups = {
  Predictions: [
    ['--top-k <n>', 'also list the n most likely classes', number],
    ['--min-confidence <p>', 'give no label whose probability is below this, such as 0.8', number],
    ['--reject-unfamiliar', 'give no label to an image that is unlike the training images'],
  ],
};

export const DEVICE: OptionGroups = {
  'On this machine': [
    ['--device <name>', 'cpu, or cuda to run the networks on an NVIDIA GPU, which needs them in fp32 (default: cpu)'],
  ],
};

export const ON_AWS: OptionGroups = {
  'On AWS': [
    ['--env <name>', 'run on AWS, in this deployed environment (default: run on this machine)'],
    ['--compute <where>', 'lambda, container (AWS Batch), or auto to choose by time and cost (default: auto)'],
    ['--partition-size <images>', 'how many images each parallel task takes (default: by the size of the run)', number],
  ],
};

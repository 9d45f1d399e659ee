import type { CommandDefinition } from './definition.js';
import { mapping } from './parsers.js';
import * as shared from './shared.js';

/** The commands that turn images into rows without classifying them. */
export const DATA_COMMANDS: readonly CommandDefinition[] = [
  {
    name: 'featurize',
    description: "compute each image's features (its embedding)",
    arguments: { '<data...>': shared.IMAGE_PATHS },
    options: {
      'Results (give one)': [['--out <file>', 'write the rows to a .parquet, .jsonl or .csv file'], shared.JSON_LINES],
      Network: [
        ['--model <model>', 'compute the same features that this trained model uses'],
        shared.BACKBONE,
        ...shared.RESIZING,
        [
          '--pooling <how>',
          'how feature maps become features: avg averages them, second-order adds how their channels vary together, and none keeps the whole last map (default: avg)',
        ],
        shared.PRECISION,
        ...shared.OWN_NETWORK,
      ],
      ...shared.LABELS,
      'Splits and groups': [...shared.SPLIT_COLUMN, ...shared.GROUPING],
      ...shared.SELECTION,
      'Unusual images': shared.SCIENTIFIC_IMAGES,
      ...shared.DOWNLOADS,
      ...shared.DEVICE,
      ...shared.ON_AWS,
    },
    load: () => import('../commands/featurize.js'),
  },
  {
    name: 'apply',
    description: 'run your own network on images or arrays, and give its raw output',
    arguments: {
      '<network>': 'a .keras, .h5 or .onnx file, or the folder of a SavedModel or a TF.js model',
      '<data...>': 'one or more paths of images, or one table with columns of arrays',
    },
    options: {
      Results: shared.rowOutput(),
      'Inputs and outputs': [
        ['--input-column <name>', "the table's column that holds the input arrays (default: detected)"],
        ['--output-column <name>', 'the name of the column to add (default: output)'],
        ['--input <column=tensor>', 'feed this column to this input, if there are several; repeatable', mapping],
        ['--output <tensor=column>', 'write this output to this column, if there are several; repeatable', mapping],
        ['--pooling <how>', 'avg averages an output map over its positions, and none keeps it whole (default: none)'],
      ],
      Network: [...shared.RESIZING, ...shared.OWN_NETWORK],
      ...shared.SELECTION,
      'Unusual images': shared.SCIENTIFIC_IMAGES,
      ...shared.DOWNLOADS,
      ...shared.DEVICE,
      ...shared.ON_AWS,
    },
    load: () => import('../commands/apply.js'),
  },
  {
    name: 'images',
    description: 'list images with their sizes and channels, or write their labels as a table to edit',
    arguments: { '<data>': shared.IMAGES },
    options: {
      Results: [
        ...shared.rowOutput('.parquet, .jsonl or .html (contact sheet)'),
        ['--drop-invalid', 'leave out the files that cannot be decoded'],
        ['--pixels', 'include the pixels in JSON Lines too, as base64'],
        [
          '--table <file>',
          "write each image's label, split and group, as train reads them, to a .csv file to edit and train on",
        ],
      ],
      'With --table': [
        ...Object.values(shared.LABELS).flat(),
        shared.TEST_SET,
        ...shared.SPLIT_COLUMN,
        ...shared.GROUPING,
        shared.NO_AUTO_GROUP,
      ],
      ...shared.SELECTION,
    },
    load: () => import('../commands/images.js'),
  },
];

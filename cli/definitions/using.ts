import type { CommandDefinition } from './definition.js';
import { mapping, number, repeated } from './parsers.js';
import * as shared from './shared.js';

/** The commands that put a model to use. */
export const MODEL_COMMANDS: readonly CommandDefinition[] = [
  {
    name: 'predict',
    description: 'label images with a model',
    arguments: { '<model>': shared.ANY_MODEL, '<data...>': shared.IMAGE_PATHS },
    options: {
      Results: [
        ...shared.rowOutput(),
        ['--sort-into <dir>', 'copy each image into a subfolder named for its label, or into _unsure if it has none'],
        ['--watch', 'keep running, and label new files as they arrive'],
      ],
      ...shared.PREDICTIONS,
      ...shared.SELECTION,
      ...shared.OTHER_CLASSIFIER,
      ...shared.DOWNLOADS,
      ...shared.DEVICE,
      ...shared.ON_AWS,
    },
    load: () => import('../commands/predict.js'),
  },
  {
    name: 'explain',
    description: 'draw heat maps of the regions that led to each prediction',
    arguments: { '<model>': shared.ANY_MODEL, '<data...>': shared.IMAGE_PATHS },
    options: {
      Results: [
        ['--for <label>', 'show the evidence for this label (default: the predicted labels)'],
        ['--out <file>', 'write the pictures to an .html file, or the numbers to .jsonl (default: heat-maps.html)'],
        shared.JSON_LINES,
      ],
      ...shared.SELECTION,
      ...shared.OTHER_CLASSIFIER,
      ...shared.DOWNLOADS,
      ...shared.DEVICE,
    },
    load: () => import('../commands/explain.js'),
  },
  {
    name: 'monitor',
    description: 'check unlabelled images for drift, estimate the accuracy on them, and choose some to label',
    arguments: { '<model>': shared.TRAINED_MODEL, '<data>': shared.IMAGES },
    options: {
      Results: [
        ['--out <dir>', 'the folder for the report, its JSON and the images to label (required)'],
        shared.JSON_OBJECT,
      ],
      Groups: [
        ['--group-column <name>', 'count images with the same value in this column, such as a patient, as one'],
        ['--group-pattern <regex>', "the same, with the value taken from each file's relative path"],
      ],
      ...shared.SELECTION,
      ...shared.DEVICE,
      ...shared.DOWNLOADS,
    },
    load: () => import('../commands/monitor.js'),
  },
  {
    name: 'serve',
    description: 'serve predictions over HTTP, with a page to try the model on',
    arguments: { '<model>': shared.ANY_MODEL },
    options: {
      Server: [
        ['--port <n>', 'the port to listen on; 0 takes any free one (default: 8080)', number],
        ['--host <address>', 'the address to listen on; 0.0.0.0 lets other machines connect (default: 127.0.0.1)'],
        ['--allow-host <name>', 'also accept requests for this host name, as behind a proxy; repeatable', repeated],
        [
          '--cors <origin>',
          'let web pages on this origin, such as https://example.com, call the server; repeatable',
          repeated,
        ],
        ['--max-body <MB>', 'the size of the largest request to accept (default: 32)', number],
        ['--max-queue <MB>', 'the total size of the requests to hold at once; more get 503 (default: 256)', number],
        ['--keep-unsure <folder>', 'save a sample of up to 1,000 images that the model was unsure of, to review'],
        ['--json', "print the server's address as JSON"],
      ],
      ...shared.PREDICTIONS,
      ...shared.OTHER_CLASSIFIER,
      Text: [shared.ENCODING],
      ...shared.DOWNLOADS,
      ...shared.DEVICE,
    },
    load: () => import('../commands/serve.js'),
  },
  {
    name: 'export',
    description: 'write a model as one ONNX file, or as a folder that runs in a browser',
    arguments: { '<model>': shared.ANY_MODEL },
    options: {
      Results: [
        ['--out <file>', 'the .onnx file to write'],
        ['--web <dir>', 'write a static folder with the model, a JavaScript module and a page to try it on'],
        shared.JSON_OBJECT,
      ],
      ...shared.OTHER_CLASSIFIER,
      Text: [shared.ENCODING],
      ...shared.DOWNLOADS,
    },
    load: () => import('../commands/export.js'),
  },
  {
    name: 'sql',
    description: 'run a DuckDB query in which models are SQL functions',
    arguments: { '<query>': 'the SQL, such as "select digit(origin), count(*) from images(\'scans/\') group by 1"' },
    options: {
      Options: [
        [
          '--model <name=model>',
          'define the functions NAME(x), NAME_scores(x) and NAME_top(x) from this model; repeatable',
          mapping,
        ],
        shared.JSON_LINES,
        shared.CACHE_DIR,
      ],
    },
    load: () => import('../commands/sql.js'),
  },
];

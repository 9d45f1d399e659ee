import { digit, digitFiles } from './images.js';

const two = await digitFiles(['cats', 'dogs'], 2);

/** Runs that cannot succeed: the files, the options, and what the message must say wherever the run is. */
export const REFUSALS = [
  { name: 'a missing folder', files: undefined, options: {}, cause: /does not exist/ },
  { name: 'no images', files: { 'cats/.DS_Store': '' }, options: {}, cause: /has no images/ },
  {
    name: 'one class',
    files: await digitFiles(['cats'], 3),
    options: {},
    cause: /has one class, "cats"\. Training needs two or more/,
  },
  {
    name: 'a class of one image',
    files: { ...(await digitFiles(['cats'], 3)), 'dogs/1.png': await digit(1, 0).png().toBuffer() },
    options: {},
    cause: /only one image of class "dogs"/,
  },
  {
    name: 'an option out of range',
    files: two,
    options: { regParam: -1 },
    cause: /--reg-param \(regParam\) is -1\. It must be a number, 0 or more/,
  },
];

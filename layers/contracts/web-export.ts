/** The folder that `graft export --web` writes, and that its module reads in the browser. */

import type { Frame } from '../images/frame.js';
import type { Classes } from '../networks/classifiers/classes.js';

export const WEB_FILES = {
  metadata: 'metadata.json',
  network: 'model.onnx',
  page: 'index.html',
  pageScript: 'page.js',
  module: 'graft.js',
  types: 'graft.d.ts',
  // Not .mjs, as ONNX Runtime names them: many static hosts send that with a type that browsers refuse to run.
  runtime: 'onnxruntime.js',
  runtimeLoader: 'onnxruntime-loader.js',
  runtimeWasm: 'onnxruntime.wasm',
  licences: 'LICENSES.txt',
} as const;

/** One input of the network, of uint8 RGB pixels, and how an image is resized for it. */
export interface WebInput
  extends Required<Omit<Frame, 'rules' | 'heicThumbnails' | 'torchvisionCrop' | 'padding'>>,
    Pick<Frame, 'torchvisionCrop' | 'padding'> {
  readonly name: string;
}

export interface WebMetadata {
  readonly generator: 'Graft';
  readonly formatVersion: 1;
  readonly name: string;
  /** The id of the version that was exported. Absent for a network that Graft did not train. */
  readonly modelVersion?: string;
  /** Absent for a user's own network that names no classes. */
  readonly labels?: readonly string[];
  readonly multiLabel: boolean;
  /** With `multiLabel`, the probability from which each label is predicted. */
  readonly thresholds?: readonly number[];
  readonly rule?: Classes['rule'];
  /** Only for a user's own network, whose `output` may not be probabilities yet. */
  readonly activation?: Classes['output'];
  readonly inputs: readonly WebInput[];
  /** The grey level behind transparent pixels. */
  readonly background: number;
  /** A digest of each of the other files, by name. */
  readonly files: Readonly<Record<string, string>>;
}

import { inferPreprocessing } from '../implied-input.js';
import type { PreprocessingName } from '../preprocessing.js';
import { isArchive, withArchive, withArchivedModel } from './archive.js';
import { unconvertible } from './errors.js';
import { type H5File, locateWeights, readH5 } from './h5-file.js';
import { withHdf5 } from './hdf5.js';
import { type InlinedModel, inlined } from './inline.js';
import { mayShiftWindows } from './layers/pooling.js';
import type { Converter } from './model.js';
import { outlineKeras } from './outline.js';
import { padsToKeepApart } from './pad-folding.js';
import { builderFor, type KerasSource, kerasToOnnx, unsupportedMergeOf } from './to-onnx.js';
import { shapeMismatchOf } from './weight-shapes.js';

export interface ImportOptions {
  /** The layer to stop at, which may be inside a nested model. */
  readonly cut?: string;
  readonly converter: Converter;
}

/** Converts a `.h5` or `.keras` file. It reads JSON and numbers only, so nothing in the file runs. */
export function importKeras(path: string, shownAs: string, { cut, converter }: ImportOptions): Promise<Uint8Array> {
  return withSource(path, shownAs, converter, (source) => kerasToOnnx(source, cut, converter));
}

/** The preprocessing that a file's layers imply. A layer that cannot be converted is refused first, as no option helps. */
export function findKerasPreprocessing(
  path: string,
  shownAs: string,
  cut?: string,
): Promise<PreprocessingName | undefined> {
  return withSource(path, shownAs, 2, ({ model, weightsOf }) => {
    const unknown = inlined(model, shownAs, cut).calls.find(({ layer }) => !builderFor(layer));
    if (unknown) throw unconvertible(shownAs, unknown.layer);
    return inferPreprocessing(outlineKeras(model, weightsOf));
  });
}

async function withSource<T>(
  path: string,
  shownAs: string,
  converter: Converter,
  use: (source: KerasSource) => T,
): Promise<T> {
  if (await isArchive(path)) return withArchive(path, shownAs, use);
  return withHdf5(path, shownAs, (root) => {
    const h5 = readH5(root, shownAs);
    const storedOf = locateWeights(h5, converter);
    return use({ ...h5, weightsOf: (layer) => storedOf(layer).map((read) => read()) });
  });
}

/**
 * Whether converter 1 may give wrong numbers for this file, or an error that 2 does not give. It reads the
 * model's description and, in a `.h5` file, the names and shapes of the weights.
 */
export async function needsSecondConverter(path: string, shownAs: string, cut?: string): Promise<boolean> {
  if (await isArchive(path))
    return withArchivedModel(path, shownAs, (model) => hasMistakenLayers(inlined(model, shownAs, cut)));
  return withHdf5(path, shownAs, (root) => {
    const h5 = readH5(root, shownAs);
    const model = inlined(h5.model, shownAs, cut);
    return hasMistakenLayers(model) || hasMisplacedWeights(h5, model);
  });
}

function hasMistakenLayers(model: InlinedModel): boolean {
  return (
    padsToKeepApart(model).size > 0 ||
    model.calls.some((call) => mayShiftWindows(call.layer) || unsupportedMergeOf(call))
  );
}

function hasMisplacedWeights(h5: H5File, { calls }: InlinedModel): boolean {
  const first = locateWeights(h5, 1);
  const second = locateWeights(h5, 2);
  return calls.some(({ layer }) => {
    const weights = second(layer);
    const shapes = weights.map((weight) => weight.shape());
    return first(layer).some((weight, at) => weight !== weights[at]) || shapeMismatchOf(layer, shapes) !== undefined;
  });
}

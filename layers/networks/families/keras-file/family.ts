import { isSafetensors, type ModelFiles, withLocalFile } from '../../../weights/model-files.js';
import { conversionName } from '../../conversion-name.js';
import type { BuiltNetwork, Family, Source, Weights } from '../../family.js';
import type { FeatureChoices, NetworkSpec } from '../../spec.js';
import { namedInput, USERS_GRAPH } from '../../users-graph.js';

/** A user's `.keras` or `.h5` file, converted to ONNX. */
export const kerasFile: Family = {
  ...USERS_GRAPH,
  name: 'keras-file',
  converter: 2,
  recognises: ({ main }) => !isSafetensors(main),
  resolve,
  build,
};

// A file that converter 1 converts correctly keeps that version, so that its cached features stay valid.
async function resolve({ files }: Source, choices: FeatureChoices): Promise<Partial<NetworkSpec>> {
  const { findKerasPreprocessing, needsSecondConverter } = await import('../../keras/import.js');
  const own = files as ModelFiles;
  return withLocalFile(own, async (path) => ({
    converter: (await needsSecondConverter(path, own.main, choices.layer)) ? 2 : 1,
    ...namedInput(choices.preprocessing ?? (await findKerasPreprocessing(path, own.main, choices.layer))),
  }));
}

async function build(spec: NetworkSpec, weights: Weights): Promise<BuiltNetwork> {
  const convert = async (): Promise<Uint8Array> => {
    const { importKeras } = await import('../../keras/import.js');
    const options = { cut: spec.layer, converter: spec.converter as 1 | 2 };
    return importKeras(await weights.path(), (await weights.files()).main, options);
  };
  return { engine: 'onnx', path: await weights.converted(conversionName('own', spec), convert) };
}

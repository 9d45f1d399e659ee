import { InputError } from '../../../errors.js';
import type { Weight } from '../../float-tensor.js';
import { legacyLayers, withHdf5 } from '../../keras/hdf5.js';
import { type Layer, type TensorRef, weightCounts } from '../../keras/model.js';
import { kerasToOnnx } from '../../keras/to-onnx.js';
import { layer, modelTo, type Outputs } from './functional-api.js';
import { inceptionV3 } from './inception-v3.js';
import { resNet50 } from './resnet50.js';
import { vgg } from './vgg.js';
import { xception } from './xception.js';

const APPLICATIONS: Readonly<Record<string, (input: TensorRef) => Outputs>> = {
  InceptionV3: inceptionV3,
  Xception: xception,
  ResNet50: resNet50,
  VGG16: (input: TensorRef): Outputs => vgg(input, 3),
  VGG19: (input: TensorRef): Outputs => vgg(input, 4),
};

/**
 * Converts one of `APPLICATIONS` to ONNX from a file that holds only weights. Like Keras, it matches weights to layers
 * by order, not by name.
 */
export function convertApplication(
  name: string,
  path: string,
  shownAs: string,
  output: keyof Outputs,
): Promise<Uint8Array> {
  const input = layer('InputLayer', { batch_shape: [null, null, null, 3] });
  const outputs = APPLICATIONS[name](input);
  const weighted = (end: TensorRef): Layer[] =>
    modelTo(end, input).layers.filter((each) => weightCounts(each).some(Boolean));
  const trunk = weighted(outputs.features);
  const whole = weighted(outputs.probabilities);
  const mismatch = (cause: string): Error =>
    new InputError(`${shownAs} does not hold ${name}'s weights: ${cause}. Give the file that Keras has for ${name}.`);

  return withHdf5(path, shownAs, (root) => {
    const stored = [...legacyLayers(root)].filter(([, weights]) => weights.length > 0);
    if (stored.length !== trunk.length && stored.length !== whole.length)
      throw mismatch(`it has ${stored.length} layers with weights, not ${whole.length}`);
    if (stored.length < whole.length && output === 'probabilities')
      throw mismatch('it has no ImageNet classifier, like the "notop" files');
    const weightsOf = (each: Layer): Weight[] => {
      if (!whole.includes(each)) return [];
      const [layerName, readers] = stored[whole.indexOf(each)];
      const weights = readers.map((read) => read());
      if (!fits(each, weights))
        throw mismatch(`its layer "${layerName}" has other shapes than the ${each.type} in that place`);
      return weights;
    };
    return kerasToOnnx({ file: shownAs, model: modelTo(outputs[output], input), weightsOf, version: 2 });
  });
}

function fits(each: Layer, weights: readonly Weight[]): boolean {
  const [trainable, fixed] = weightCounts(each);
  const { filters, units = filters, kernel_size: window } = each.config;
  if (weights.length !== trainable + fixed) return false;
  const last = weights[each.type === 'SeparableConv2D' ? 1 : 0];
  return (
    (units === undefined || last.shape.at(-1) === units) &&
    (!window || String(weights[0].shape.slice(0, 2)) === String(window))
  );
}

import type { InferenceSession } from 'onnxruntime-common';
import type { Engine, NetworkFile } from './engine.js';
import { openOnnx } from './onnx.js';

export async function openEngine(file: NetworkFile, options: InferenceSession.SessionOptions = {}): Promise<Engine> {
  return file.engine === 'onnx' ? openOnnx(file, options) : (await import('./tensorflow.js')).openTensorflow(file);
}

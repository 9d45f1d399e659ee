import { join } from 'node:path';
import { expect, test } from 'vitest';
import { interpreterOf } from '../../layers/models/interpreter.js';
import { loadModel } from '../../layers/models/model.js';
import { scratchFolder } from '../support/scratch.js';

test('an export, where a trained model is needed, gets the advice to name the run', async () => {
  const advice = 'Name the folder that "graft train" wrote';
  const file = join(scratchFolder({ 'model.onnx': '\b\b' }), 'model.onnx');
  await expect(loadModel(file)).rejects.toThrow(
    `is a network's file, and this command needs a trained model. ${advice}`,
  );
  expect(() => interpreterOf({ network: [] }, { rejectUnfamiliar: true })).toThrow(advice);
});

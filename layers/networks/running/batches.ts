import { messageOf } from '../../errors.js';

// As ONNX Runtime's own allocator, CUDA, cuDNN and cuBLAS say it.
const OUT_OF_MEMORY = /Failed to allocate memory|Available memory of|out of memory|_STATUS_ALLOC_FAILED/i;

export const GPU_BATCH = 32;

/** Divides images into batches, and halves the batch for good whenever a GPU's memory runs out. */
export class Batches {
  constructor(public size: number) {}

  async run<Input, Output>(
    inputs: readonly Input[],
    runBatch: (batch: readonly Input[]) => Promise<Output[]>,
  ): Promise<Output[]> {
    const outputs: Output[] = [];
    while (outputs.length < inputs.length) {
      const batch = inputs.slice(outputs.length, outputs.length + this.size);
      try {
        outputs.push(...(await runBatch(batch)));
      } catch (error) {
        if (!OUT_OF_MEMORY.test(messageOf(error))) throw error;
        // Not an InputError, so that the step is tried again: other work may be holding the memory.
        if (this.size === 1) throw new Error(`There is not enough memory for one image. ${messageOf(error)}`);
        this.size = Math.floor(this.size / 2);
      }
    }
    return outputs;
  }
}

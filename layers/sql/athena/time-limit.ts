import { InputError } from '../../errors.js';
import { counted, duration, grouped } from '../../wording.js';

// Long enough for a rate that the workers' start and the size of their batches do not distort.
const MEASURING_MS = 20_000;
// For building and sending the reply.
const REPLY_MS = 5000;

/**
 * Athena fills a call by bytes, so it may send more short URIs than a slow network can classify before Lambda's
 * timeout. Call the function that this gives after each image. It throws once the rate shows that the rest will not fit.
 */
export function timeLimit(method: string, images: number, remainingMs: () => number): () => void {
  let remainingAtFirst: number | undefined;
  let done = 0;
  return () => {
    const remaining = remainingMs();
    done++;
    // Timed from the first answer, which leaves out opening the network.
    remainingAtFirst ??= remaining;
    const elapsed = remainingAtFirst - remaining;
    if (elapsed < MEASURING_MS || done === images) return;
    const msPerImage = elapsed / (done - 1);
    if ((images - done) * msPerImage <= remaining - REPLY_MS) return;
    const fitting = done + Math.max(Math.floor((remaining - REPLY_MS) / msPerImage), 0);
    throw new InputError(
      `Athena asked ${method} for ${counted(images, 'image')} at once, which would take about ${duration((images * msPerImage) / 1000)}. Lambda's time limit allows about ${grouped(fitting)}. Select fewer rows, or write a table with "graft predict".`,
    );
  };
}

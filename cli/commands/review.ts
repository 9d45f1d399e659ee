import { dirname } from 'node:path';
import openInBrowser from 'open';
import { type ReviewOptions, review } from '../../layers/api/review.js';
import { withProgress } from '../progress.js';
import { untilStopped } from '../stopping.js';
import { jsonLine, printable, shortPath } from '../text.js';

type Flags = Omit<ReviewOptions, 'run' | 'data'> & { readonly open: boolean; readonly json?: boolean };

export function run(folder: string, data: string | undefined, { open, json, ...flags }: Flags): Promise<void> {
  return withProgress(async (onEvent) => {
    // With --classes there is no run, so the only argument names the images.
    const sources = flags.classes !== undefined && data === undefined ? { data: folder } : { run: folder, data };
    const { close, ...running } = await review({ ...flags, ...sources, onEvent });
    const stopped = untilStopped();
    onEvent({
      type: 'note',
      message: `Each decision is saved at once in ${shortPath(dirname(running.manifest))}. Ctrl-C ends the review.`,
    });
    console.log(json ? jsonLine(running) : printable(`Review ${folder} at ${running.url}`));
    // A machine may have no browser. That is no error, since the link has been printed.
    if (open) await openInBrowser(running.url).catch(() => {});
    await stopped;
    await close();
  });
}

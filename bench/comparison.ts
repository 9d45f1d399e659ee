/** `npm run bench -- comparison <folder>`: what the comparison with a baseline adds to a training, and how often verdicts are right. */
import { join } from 'node:path';
import { contest, folder } from './contest.js';
import { type Command, graft } from './measure.js';
import { type PairOfModels, simulateVerdicts } from './verdict-simulation.js';

const PAIRS: readonly PairOfModels[] = [
  { images: 100, groupSize: 1, gain: 0 },
  { images: 1000, groupSize: 1, gain: 0 },
  { images: 200, groupSize: 10, gain: 0 },
  { images: 1000, groupSize: 10, gain: 0 },
  { images: 1000, groupSize: 1, gain: 0.05 },
];

for (const pair of PAIRS) console.log(JSON.stringify({ ...pair, ...simulateVerdicts(pair) }));

function train(scratch: string, out: string, ...flags: Command): Command {
  return graft('train', folder, '--out', join(scratch, out), '--cache-dir', join(scratch, 'cache'), '--json', ...flags);
}

// The first fills the cache, so that the others show the comparison's share at its largest.
await contest({
  'with no cache': (scratch) => train(scratch, 'versions', '--class-weight', 'balanced'),
  alone: (scratch) => train(scratch, 'alone'),
  compared: (scratch) => train(scratch, 'versions'),
});

import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { graft } from './cli.js';
import { listSamples } from './docs.js';
import { digit } from './images.js';
import { openReview, projectPlace } from './review.js';
import { scratchFolder } from './scratch.js';

export const CLASSES = ['dress', 'pants', 'shirt', 'shorts', 'skirt'];

/** The words of each command that the tutorial shows after `$ npx`, in order. */
export const TUTORIAL_COMMANDS = listSamples('console', ['docs/tutorial.md']).flatMap((sample) =>
  [...sample.matchAll(/^\$ (.*)$/gm)].map(([, line]) => line.replace(/^npx /, '').split(' ')),
);

/** The arguments of the tutorial's `graft NAME`, on this machine or on AWS. It may be repeated, with the same ones. */
export function argumentsOf(name: string, { onAws = false } = {}) {
  const found = TUTORIAL_COMMANDS.filter(
    ([program, command, ...rest]) => program === 'graft' && command === name && rest.includes('--env') === onAws,
  );
  expect(new Set(found.map((words) => words.join(' '))).size).toBe(1);
  return found[0].slice(1);
}

export async function runStep(cwd: string, args: readonly string[]) {
  const { code, stdout, stderr } = await graft(args, { cwd });
  expect(code, stderr).toBe(0);
  return stdout;
}

/** The tutorial's folders, with a digit standing in for each class. A new photo is named after its class, and `shoes/` is added later. */
export async function tutorialProject() {
  // At a size of their own, so that they are not in the cache that the tests on AWS share.
  const photo = (value: number, sample: number) => digit(value, sample).resize(30, 30).png().toBuffer();
  const files: Record<string, Uint8Array> = {};
  for (const [value, label] of CLASSES.entries()) {
    for (let sample = 0; sample < 5; sample++) files[`photos/${label}/${sample}.png`] = await photo(value, sample);
    files[`new-photos/${label}.png`] = await photo(value, 5);
  }
  for (let sample = 0; sample < 5; sample++) files[`shoes/${sample}.png`] = await photo(CLASSES.length, sample);
  const project = projectPlace();
  cpSync(scratchFolder(files), project, { recursive: true });
  return project;
}

/** What the reader does on the review page: labels the new photos, and retrains. */
export async function labelAndRetrain(project: string) {
  const [, run, data] = argumentsOf('review');
  const { items, decide, retrain } = await openReview({ run: join(project, run), data: join(project, data) });
  await decide(...(await items('useful')).map(({ id, name }) => ({ id, labels: [name.replace('.png', '')] })));
  await retrain();
}

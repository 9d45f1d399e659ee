import type { ClassCount } from '../datasets/classes.js';

export type Stage = 'Uploading' | 'Featurizing' | 'Tuning' | 'Fitting' | 'Predicting';

/** What a command reports while it works. */
export type RunEvent =
  | { readonly type: 'classes'; readonly classes: readonly ClassCount[] }
  | { readonly type: 'progress'; readonly stage: Stage; readonly done: number; readonly total: number }
  | { readonly type: 'note' | 'warning'; readonly message: string };

export type Listener = (event: RunEvent) => void;

/** Reports the progress of work that may take more or fewer steps than expected. */
export async function counting<T>(
  stage: Stage,
  expected: number,
  notify: Listener,
  work: (step: () => void) => Promise<T>,
): Promise<T> {
  let done = 0;
  notify({ type: 'progress', stage, done, total: expected });
  const result = await work(() =>
    notify({ type: 'progress', stage, done: ++done, total: done <= expected ? expected : done + 1 }),
  );
  notify({ type: 'progress', stage, done, total: done });
  return result;
}

import type { ClassCount } from '../datasets/classes.js';

export type Stage = 'Uploading' | 'Featurizing' | 'Tuning' | 'Fitting' | 'Predicting';

/** What a command reports while it works. */
export type RunEvent =
  | { readonly type: 'classes'; readonly classes: readonly ClassCount[] }
  | { readonly type: 'progress'; readonly stage: Stage; readonly done: number; readonly total: number }
  | { readonly type: 'note' | 'warning'; readonly message: string };

export type Listener = (event: RunEvent) => void;

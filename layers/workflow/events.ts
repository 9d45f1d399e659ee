export type Stage = 'Uploading' | 'Featurizing' | 'Tuning' | 'Fitting' | 'Predicting';

export interface ClassCount {
  readonly label: string;
  readonly count: number;
}

/** What a command reports while it works. */
export type RunEvent =
  | { readonly type: 'classes'; readonly classes: readonly ClassCount[] }
  | { readonly type: 'progress'; readonly stage: Stage; readonly done: number; readonly total: number }
  | { readonly type: 'note' | 'warning'; readonly message: string };

export type Listener = (event: RunEvent) => void;

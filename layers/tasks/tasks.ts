import { SINGLE_LABEL } from './single-label/single-label.js';
import type { Task } from './task.js';

const TASKS = { 'single-label': SINGLE_LABEL } as const satisfies Record<string, Task>;

export type TaskName = keyof typeof TASKS;

export function taskOf({ task = 'single-label' }: { readonly task?: TaskName }): Task {
  return TASKS[task];
}

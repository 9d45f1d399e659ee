/** What the user may say about the data. A function takes only the part that it needs. */

import type { SplitName } from './reading.js';

/** What an AWS environment allows a run to read. */
export interface Bounds {
  /** Throws for a place that a manifest may not point to. */
  readonly requireReadable?: (location: string) => void;
  readonly maxFiles?: number;
}

/** Which files or rows to take. */
export interface Selection extends Bounds {
  readonly where?: Readonly<Record<string, string | readonly string[]>>;
  readonly sample?: number;
  readonly seed: number;
}

export interface TableOptions {
  readonly pathColumn?: string;
  readonly images?: string;
  readonly encoding?: string;
}

export interface LabelOptions {
  readonly labelColumn?: string;
  readonly labelPattern?: string;
  /** Which folder of a path is the class, counted from 1. */
  readonly classLevel?: number;
  /** Reads delimited labels in a cell, and one image in several class folders, as several labels. */
  readonly multiLabel?: boolean;
  /** The labels of the model or the training set. They tell which folders are classes, and are never cut in parts. */
  readonly knownLabels?: readonly string[];
}

export interface SplitOptions {
  readonly splitColumn?: string;
  readonly splitValues?: Readonly<Record<string, SplitName | 'val'>>;
}

export interface GroupOptions {
  readonly groupColumn?: string;
  readonly groupPattern?: string;
}

export interface ReadingOptions extends Selection, TableOptions, LabelOptions, SplitOptions, GroupOptions {}

export function takesLabelsFromPaths({ labelPattern, classLevel }: LabelOptions): boolean {
  return (labelPattern ?? classLevel) !== undefined;
}

/** Whether the user has said where the labels are. */
export function hasLabelOption(options: LabelOptions): boolean {
  return options.labelColumn !== undefined || takesLabelsFromPaths(options);
}

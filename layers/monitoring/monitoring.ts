import type { SkippedFile } from '../datasets/dataset.js';
import type { DriftCheck } from '../drift/check.js';

export const MONITOR_FILES = { json: 'monitor.json', report: 'monitor.html', toLabel: 'to-label.csv' } as const;

export type DateSource = 'paths' | 'exif' | 'file-times';

export interface PicturedImage {
  readonly origin: string;
  /** What the model says before any rule, and its probability that exactly those labels are right. */
  readonly predictions: readonly string[];
  readonly confidence: number;
}

export interface ImageToLabel extends PicturedImage {
  readonly why: 'unusual' | 'doubtful';
  readonly group?: string;
}

export interface Drift {
  readonly found: boolean;
  readonly pValue: number;
}

export interface Period {
  /** Its first and last date. */
  readonly from: string;
  readonly to: string;
  readonly images: number;
  /** Absent if it has too few distinct images. */
  readonly drift?: Drift;
  readonly mixChanged?: boolean;
  readonly accuracy?: DriftCheck['accuracy'];
  readonly confidence: number;
}

/** The content of `monitor.json`. */
export interface Monitoring {
  readonly formatVersion: 1;
  /** The release that made the check. */
  readonly graftVersion: string;
  readonly model: string;
  readonly modelVersion: string;
  readonly multiLabel: boolean;
  readonly data: string;
  /** `compared` images, of which no two are near-copies, were tested against `reference` images. */
  readonly counts: { readonly images: number; readonly compared: number; readonly reference: number };
  /** `found` covers the periods too, and `pValue` is that of all the images together. */
  readonly drift: Drift & {
    readonly falseAlarmRate: number;
    /** On AWS, which daily check of its version this is, from 1. The rate then holds for all of them together. */
    readonly nthCheck?: number;
    /** How many images are from `serve --keep-unsure`, if any are. There is then no verdict, and `found` is false. */
    readonly unsureImages?: number;
  };
  readonly mix: {
    readonly changed: boolean;
    readonly classes: readonly { readonly label: string; readonly before: number; readonly now: number }[];
  };
  /** With a 90% interval. Absent when the images may have drifted. */
  readonly accuracy?: DriftCheck['accuracy'];
  /** The groups that are least like the reference, the oddest first. */
  readonly groups: readonly (readonly PicturedImage[])[];
  readonly toLabel: readonly ImageToLabel[];
  /** The command that opens those in a review. Absent for a model without its run. */
  readonly review?: string;
  readonly overTime?: { readonly dates: DateSource; readonly undated: number; readonly periods: readonly Period[] };
  readonly skipped: readonly SkippedFile[];
}

import { fingerprintMatcher, packFingerprints } from '../audit/fingerprints.js';
import type { Grouped } from '../datasets/groups.js';
import { labelsOf } from '../datasets/label-sets.js';
import type { Model } from '../models/model.js';
import { digestOf } from '../storage/digest.js';
import type { FeatureSource } from '../training/examples.js';
import { recogniseTrained } from '../training/predict-rows.js';
import type { Pin } from '../training/split-examples.js';

/** What the files of a baseline's run add to its model. It is plain JSON. */
export interface BaselineRecord extends Pick<Model, 'testedOn' | 'testedLabels'> {
  /** The subjects that it was trained on, whose other images are no fair test of it either. */
  readonly trainedSubjects: readonly string[];
  /** Its test images, for a run so old that it lists no digests. */
  readonly testedOrigins: readonly string[];
  /** Why it cannot be run on this run's data, if it cannot. */
  readonly obstacle?: string;
}

/** The model that another is compared with. */
export interface Baseline extends BaselineRecord {
  readonly model: Model;
}

/** How the baseline has met a row. */
export interface Acquaintance {
  /** It was trained on the row, on a copy, or on its subject. */
  readonly wasTrained: boolean;
  readonly wasTested: boolean;
  /** It was tested on the row with the labels that the row has now. */
  readonly isEstablished: boolean;
}

type TestRow = Pick<Grouped, 'digest' | 'label' | 'labels'>;

function digestWithLabels(row: TestRow): string | undefined {
  return row.digest && digestOf(JSON.stringify([row.digest, labelsOf(row)]));
}

/** The fields by which a model recognises its test rows. */
export function recordTestSet(test: readonly TestRow[]): Pick<Model, 'testedOn' | 'testedLabels'> {
  const labelled = test.map((row) => ({ digest: digestWithLabels(row) }));
  return { testedOn: packFingerprints(test), testedLabels: packFingerprints(labelled) };
}

/** Whether a model's training rows can be recognised. A zero-shot model has none. */
export function knowsItsTraining({ trainedOn, training }: Model): boolean {
  return Boolean(trainedOn) || training.descriptions !== undefined;
}

/** How the baseline has met each of a source's rows, by the row's `place`. */
export async function meetRows(baseline: Baseline, source: FeatureSource): Promise<Acquaintance[]> {
  const { model, obstacle } = baseline;
  // Copies are recognised in the pictures that the baseline's own network saw.
  const matches = await recogniseTrained(obstacle ? { ...model, features: undefined } : model, source, source.rows);
  const subjects = new Set<string | undefined>(baseline.trainedSubjects);
  const origins = new Set(baseline.testedOrigins);
  const hasTestedFile = fingerprintMatcher(model.testedOn ?? baseline.testedOn);
  const hasTestedLabels = fingerprintMatcher(model.testedLabels ?? baseline.testedLabels);
  return source.rows.map((row, place) => ({
    wasTrained: matches[place] !== undefined || subjects.has(row.subject),
    wasTested: hasTestedFile(row.digest) || origins.has(row.origin),
    isEstablished: hasTestedLabels(digestWithLabels(row)) || origins.has(row.origin),
  }));
}

/** A model that records its test set had its twins grouped, so a twin that is found later does not undo its split. */
export function listPins({ model }: Baseline, met: readonly Acquaintance[]): Pin[] {
  const tested = model.testedOn === undefined ? 'test unless twinned' : 'test';
  return met.map(({ wasTrained, wasTested }) => (wasTrained ? 'train' : wasTested ? tested : undefined));
}

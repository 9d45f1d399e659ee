import type { Verdict } from '../comparison/compare.js';
import { parseJson } from '../json.js';
import { versionOfFile } from '../models/model.js';
import type { Evaluation } from '../reports/evaluation.js';
import { describeRuleFaults } from '../reports/rule-outcome.js';
import { RESULTS } from '../run/run.js';
import type { Store } from '../storage/store.js';
import { taskOf } from '../tasks/tasks.js';

/** A model's file, and any other files of the run that made it, by their names in `RESULTS`. */
export type VersionFiles = Readonly<Record<string, Uint8Array>>;

/** What the history says of a version, so that listing versions opens none of their files. */
export interface Version {
  /** A digest of the model's file. */
  readonly id: string;
  readonly createdAt: string;
  /** Absent for a network with no class names. */
  readonly labels?: readonly string[];
  /** How many images it was trained and tested on. This and its score are absent for a model with no run. */
  readonly images?: { readonly train: number; readonly test: number };
  /** Its main score, on its own test set. */
  readonly score?: { readonly metric: string; readonly value: number };
  /** Against the version in `comparedWith`. */
  readonly verdict?: Verdict;
  readonly comparedWith?: string;
  /** How it breaks its rule for precision or recall, if it does. */
  readonly ruleFault?: string;
  /** Where a published version came from. */
  readonly source?: string;
}

/** Those of a run's files that a folder has. */
export async function readVersionFiles(folder: Store): Promise<VersionFiles> {
  const files: Record<string, Uint8Array> = {};
  for (const name of Object.values(RESULTS)) if (await folder.stat(name)) files[name] = await folder.read(name);
  return files;
}

/** It accepts damaged files, since even a version that cannot be opened is kept when another replaces it. */
export function describeVersion(files: VersionFiles, createdAt: string = new Date().toISOString()): Version {
  const parse = (name: string): unknown => parseJson(new TextDecoder().decode(files[name]));
  const model = parse(RESULTS.model) as { labels?: string[]; classes?: { labels?: string[] } } | undefined;
  const version = {
    id: versionOfFile(files[RESULTS.model]),
    createdAt,
    labels: model?.labels ?? model?.classes?.labels,
  };
  const evaluation = parse(RESULTS.evaluation) as Evaluation | undefined;
  if (!evaluation?.counts) return version;
  const { counts, metrics, baseline, rule } = evaluation;
  const metric = taskOf(evaluation).presentation.mainMetric;
  return {
    ...version,
    images: { train: counts.train, test: counts.test },
    score: { metric, value: metrics[metric] as number },
    verdict: baseline?.verdict,
    comparedWith: baseline?.version,
    ruleFault: rule && describeRuleFaults(rule).at(0),
  };
}

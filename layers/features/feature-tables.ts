import * as z from 'zod';
import { type FeatureTable, openFeatureTable } from '../datasets/feature-table.js';
import type { ReadingOptions } from '../datasets/options.js';
import type { Table } from '../datasets/tables/table.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import { fromStored, storedSpecFields } from '../networks/released-specs.js';
import { type FeatureSpec, featureSpecSchema, identityOf } from '../networks/spec.js';

// The key in Parquet's metadata under which `graft featurize` records how it made the features.
const SPEC_KEY = 'graft.networks';
// A table of an earlier release may have only this one.
const SUMMARY_KEY = 'graft.features';

export function specMetadataOf(spec: FeatureSpec): Record<string, string> {
  // The schema puts the keys in one order, so that the file is the same wherever the spec has been stored and read.
  return { [SPEC_KEY]: JSON.stringify(featureSpecSchema.parse(spec)) };
}

function specIn({ metadata = {} }: Table): FeatureSpec | undefined {
  const recorded = {
    features: parseJson(metadata[SUMMARY_KEY]),
    networks: parseJson(metadata[SPEC_KEY]),
  };
  return fromStored(z.object(storedSpecFields).safeParse(recorded).data ?? {});
}

/** How a model gets its features. */
export interface FeatureOrigin {
  /** Absent when the model was trained on a table of the user's own features. */
  readonly features?: FeatureSpec;
  /** That table's numeric columns, in the head's order. */
  readonly columns?: readonly string[];
}

/** Opens a table of features, and checks that they were made as `wanted` says. */
export function openFeatures(
  table: Table,
  selection: ReadingOptions,
  wanted?: FeatureOrigin,
): FeatureTable & { readonly featureOrigin: FeatureOrigin } {
  const opened = openFeatureTable(table, selection, wanted?.columns);
  const features = specIn(table);
  if (features && wanted?.features && identityOf(features) !== identityOf(wanted.features)) {
    throw new InputError(
      `${table.location} has features from ${identityOf(features)}, not ${identityOf(wanted.features)}. Featurize again with those settings, which "graft featurize --model" takes from a model.`,
    );
  }
  return { ...opened, featureOrigin: { features, columns: opened.columns } };
}

import { countClasses } from '../../datasets/classes.js';
import type { Part } from '../../datasets/dataset.js';
import { labelled } from '../../datasets/parts.js';
import { findImages } from '../../datasets/source.js';
import { type Column, textColumns } from '../../datasets/writers/columns.js';
import { featureSpecOf } from '../../networks/backbones.js';
import { notifyFound } from '../events.js';
import { SPEC_KEY } from '../feature-tables.js';
import { mapImages } from '../inference.js';
import { parseRequest, type RequestInput } from '../options.js';
import { type RowVerb, rowVerb } from './rows.js';

export type FeaturizeOptions = RequestInput<'featurize'>;

export interface FeaturesRow {
  readonly origin: string;
  readonly label?: string;
  /** Where the data has its own split. */
  readonly split?: Part;
  readonly features?: Float32Array;
  readonly error?: string;
}

/** Gives each image's features, with its label where the data has one. */
export const featurize: RowVerb<FeaturizeOptions, FeaturesRow> = rowVerb<FeaturizeOptions, FeaturesRow>(
  async (options, notify) => {
    const request = parseRequest('featurize', options);
    const spec = featureSpecOf(request);
    const images = await findImages(request.data, request, { labels: 'optional' });
    const classes = countClasses(labelled(images, 'image').files);
    if (classes.length > 0) notify({ type: 'classes', classes });
    notifyFound(images, notify);
    const split = images.files.some(({ part }) => part) ? ['split'] : [];
    const columns: Column[] = [
      ...textColumns('origin', 'label', ...split),
      { name: 'features', type: 'floats' },
      ...textColumns('error'),
    ];
    const rows = mapImages(spec, images.files, 'Featurizing', notify, ({ origin, label, part }, outcome) => ({
      origin,
      label,
      split: part,
      ...(outcome.error === undefined ? { features: outcome.values } : outcome),
    }));
    return { layout: { columns, metadata: { [SPEC_KEY]: JSON.stringify(spec) } }, rows };
  },
);

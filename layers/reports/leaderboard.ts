import type { NetworkSpec } from '../networks/spec.js';
import { backboneNameOf, type FeatureSpec } from '../networks/spec.js';
import type { Leaderboard } from '../training/model-selection.js';
import { counted, grouped } from '../wording.js';
import { formatMetric, METRIC_NAMES } from './metric-names.js';

/** Describes a setting once if all the networks have the same, and otherwise for each in turn. */
export function describeEach(
  spec: FeatureSpec,
  describe: (network: NetworkSpec) => string | undefined,
): string | undefined {
  const each = spec.map(describe);
  return new Set(each).size === 1 ? each[0] : each.map((text) => text ?? '-').join(' + ');
}

export function describeInput({ size, fit, views }: NetworkSpec, inFull: boolean = true): string {
  const frame = `${size ? `${size} px` : 'own size'}, ${fit}`;
  if (!views) return frame;
  const each = views.map(
    (view) =>
      `${view.size}${view.keep ? ` of the central ${Math.round(view.keep * 100)}%` : ''}${view.mirror ? ' mirrored' : ''}`,
  );
  return `${frame}, ${counted(views.length, 'view')}${inFull ? `: ${each.join(', ')}` : ''}`;
}

/** A header and a row for each candidate, the winner first. The first two columns are text. */
export function leaderboardTable({ metric, candidates }: Leaderboard): string[][] {
  const rows = candidates.map(
    ({ networks, regParam, elasticNetParam, maxIter, score, spread, imagesPerSecond, fitSeconds, dropped }) => [
      `${networks ? backboneNameOf(networks) : 'table'}${dropped ? ' (dropped early)' : ''}`,
      (networks && describeEach(networks, (network) => describeInput(network, false))) ?? '',
      ...[regParam, elasticNetParam, maxIter].map(String),
      formatMetric(metric, score) + (spread === undefined ? '' : ` ± ${formatMetric(metric, spread)}`),
      imagesPerSecond ? grouped(imagesPerSecond) : '',
      `${fitSeconds.toFixed(1)} s`,
    ],
  );
  return [
    ['Backbone', 'Input', 'regParam', 'L1 share', 'maxIter', METRIC_NAMES[metric], 'Images/s/core', 'Fit'],
    ...rows,
  ];
}

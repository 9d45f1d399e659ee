import { type FeatureSpec, identityOf } from '../networks/feature-spec.js';

/** One spec for each view. Features are made and cached a view at a time, so candidates share them. */
export function viewsOf(spec: FeatureSpec): FeatureSpec[] {
  const { views, ...plain } = spec;
  return (
    views?.map((view) =>
      view.size === spec.size && !view.keep && !view.mirror ? plain : { ...plain, views: [view] },
    ) ?? [spec]
  );
}

export function distinct(specs: readonly FeatureSpec[]): FeatureSpec[] {
  return [...new Map(specs.map((spec) => [identityOf(spec), spec])).values()];
}

import { ELEMENT_TYPES, type Graph } from '../onnx/graph.js';
import type { ClassRule, Decider } from './rule.js';

/** What `decide` does, in an exported graph: for each class, whether the image gets it. */
export function addDecision(
  graph: Graph,
  probabilities: string,
  classes: number,
  { thresholds, rule }: Decider,
): string {
  const row = (valueAt: (own: ClassRule, at: number) => number): string =>
    graph.constant(Float32Array.from({ length: classes }, (_, at) => valueAt(rule?.[at] ?? {}, at)));
  const reaches = (limits: string): string => graph.node('Not', [graph.node('Less', [probabilities, limits])]);
  if (thresholds)
    return reaches(
      row(({ giveFrom = 1, withholdUnder = 0 }, at) => Math.max(Math.min(thresholds[at], giveFrom), withholdUnder)),
    );

  // A class that passes its `giveFrom` scores the factor by which it does, which is above every probability.
  const passes = graph.node('Cast', [reaches(row(({ giveFrom = 1 }) => giveFrom))], { to: ELEMENT_TYPES.float32 });
  const boost = graph.node('Mul', [passes, row(({ giveFrom = 1 }) => 1 / giveFrom - 1)]);
  const scores = graph.node('Mul', [probabilities, graph.node('Add', [boost, graph.scalar(1)])]);
  const best = graph.node('ArgMax', [scores], { axis: 1 });
  const isBest = graph.node('Equal', [best, graph.integers(Array.from({ length: classes }, (_, at) => at))]);
  return graph.node('And', [isBest, reaches(row(({ withholdUnder = 0 }) => withholdUnder))]);
}

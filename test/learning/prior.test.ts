import { expect, test } from 'vitest';
import { applyHead } from '../../layers/learning/head.js';
import { SOFTMAX_LOSS } from '../../layers/learning/loss.js';
import { argmax, rowOf } from '../../layers/learning/matrix.js';
import { applyPrior, priorHead } from '../../layers/learning/prior.js';
import { Regression } from '../../layers/learning/regression.js';
import { standardizeInPlace } from '../../layers/learning/standardize.js';
import { randomNormal } from '../../layers/random.js';

const COLUMNS = 100;

/** Class c has a higher feature 1 + c, and the rest is noise. */
function draw(rows: number, classes: number, seed: number) {
  const normal = randomNormal(seed);
  const labels = Int32Array.from({ length: rows }, (_, row) => row % classes);
  const values = Float32Array.from(
    { length: rows * COLUMNS },
    (_, at) => normal() + 3 * Number(at % COLUMNS === 1 + labels[Math.floor(at / COLUMNS)]),
  );
  return { labels, classes, features: { rows, columns: COLUMNS, values } };
}

/** `shift` moves the prior to the features of other classes. */
async function accuracyOf(rows: number, classes: number, shift?: number) {
  const [trained, tested, names] = [draw(rows, classes, 1), draw(600, classes, 2), [...'abc'].slice(0, classes)];
  const beliefs = names.map((label, at) => ({
    label,
    coefficients: names.map((_, feature) => 2 * Number(feature === (at + shift) % classes)),
  }));
  const place = { start: 1, vectors: SOFTMAX_LOSS.vectorsFor(classes) };
  const prior =
    shift === undefined ? undefined : priorHead({ network: 'text', classes: beliefs }, names, trained.features, place);
  const applied = prior && applyPrior(prior, trained.features, classes);
  const regression = await Regression.open({
    ...trained,
    features: standardizeInPlace(trained.features),
    prior: applied,
  });
  const { position } = await regression.fit({ regParam: 10 / rows, elasticNetParam: 0, maxIter: 100, tol: 1e-6 });
  const head = await regression.headAt(position).finally(() => regression.close());
  return (
    tested.labels.filter((label, row) => argmax(applyHead(head, rowOf(tested.features, row)).probability) === label)
      .length / 600
  );
}

test.each([2, 3])(
  'with %d classes, a right prior helps a few labels, and many labels overrule a wrong one',
  async (classes) => {
    expect(await accuracyOf(6, classes)).toBeLessThan(0.85);
    expect(await accuracyOf(6, classes, 0)).toBeGreaterThan(0.93);
    expect(await accuracyOf(600, classes, 1)).toBeGreaterThan(0.93);
  },
);

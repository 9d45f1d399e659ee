import type { VNode } from 'preact';
import type { Training } from '../models/training.js';
import { hasSparkObjective } from '../models/training.js';
import type { NetworkSpec } from '../networks/spec.js';
import { backboneNameOf, pixelRulesOf } from '../networks/spec.js';
import { counted, percent } from '../wording.js';
import { Section, Table } from './components.js';
import type { Evaluation } from './evaluation.js';
import { describeEach, describeInput } from './leaderboard.js';
import { LineChart } from './line-chart.js';

export function LossCurve({ objective, objectiveHistory, converged }: Training): VNode {
  const iterations = counted(objectiveHistory.length - 1, 'iteration');
  return (
    <Section
      id="loss"
      title="Loss curve"
      lead={`How the error on the training set fell while the model was fitted. Log loss plus penalty: ${objective.toPrecision(4)} after ${iterations}${converged ? ', converged' : ', the limit'}.`}
    >
      <LineChart
        series={[{ points: [...objectiveHistory.entries()] }]}
        x={{ title: 'Iteration', whole: true }}
        y={{ title: 'Objective' }}
      />
    </Section>
  );
}

export function Settings({ data, preset, training, networks, featurizing }: Evaluation): VNode {
  const { regParam, seed, testFraction, crossValidation, descriptions } = training;
  const pixels = pixelRulesOf(networks);
  const each = (describe: (network: NetworkSpec) => string | undefined): string | undefined =>
    networks && describeEach(networks, describe);
  const settings = {
    Data: data,
    'Test set':
      testFraction === undefined
        ? 'given'
        : testFraction === 0
          ? 'none held out'
          : `${percent(testFraction)} of each class`,
    Seed: descriptions ? undefined : seed,
    Preset: preset,
    Backbone: networks && backboneNameOf(networks),
    Input: each((network) => describeInput(network)),
    'Pixel range': pixels?.range?.join(' to '),
    Bands: pixels?.bands?.join(', '),
    'Grey level behind transparency': pixels?.background,
    Layer: each(({ layer }) => layer),
    Preprocessing: each(({ preprocessing }) => preprocessing),
    Pooling: each(({ pooling }) => pooling),
    Precision: each(({ precision }) => precision),
    Features:
      featurizing &&
      `${counted(featurizing.computed, 'image')} featurized${featurizing.devices.map((device) => ` on ${device}`).join(' and')}, ${featurizing.cached} from the cache`,
    ...(descriptions ? { Head: "zero-shot, from the classes' texts" } : fitSettingsOf(training)),
  };
  return (
    <Section id="settings" title="Settings">
      <dl>
        {Object.entries(settings).map(
          ([name, value]) =>
            value !== undefined && (
              <>
                <dt>{name}</dt>
                <dd>{value}</dd>
              </>
            ),
        )}
      </dl>
      {crossValidation && (
        <>
          <h3>Cross-validation</h3>
          <p class="lead">
            regParam is how strongly the model is kept simple. Each value was scored on held-out parts of the training
            set.
          </p>
          <Table
            columns={['regParam', 'Log loss', 'Accuracy']}
            rows={crossValidation.trials.map((trial) => [
              trial.regParam === regParam ? <b>{regParam} (chosen)</b> : trial.regParam,
              trial.logLoss.toFixed(3),
              percent(trial.accuracy),
            ])}
          />
        </>
      )}
    </Section>
  );
}

function fitSettingsOf(training: Training): Record<string, string | number | undefined> {
  const { regParam, elasticNetParam, maxIter, tol, crossValidation } = training;
  return {
    Objective: hasSparkObjective(training) ? "Spark ML's" : "Graft's",
    regParam: `${regParam}${crossValidation ? `, chosen by ${crossValidation.folds}-fold cross-validation on the training set` : ''}`,
    elasticNetParam,
    maxIter,
    tol,
    'Label smoothing': training.labelSmoothing,
    'Class weight': training.classWeight,
    Calibration: training.temperature && `temperature ${training.temperature}, from the held-out folds`,
  };
}

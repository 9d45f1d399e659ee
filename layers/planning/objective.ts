import type { Listener } from '../contracts/events.js';
import type { Request } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { listed } from '../wording.js';

type Train = Request<'train'>;

function hasL1Penalty({ elasticNetParam = 0 }: Train): boolean {
  return [elasticNetParam].flat().some((mix) => mix > 0);
}

function sparkFlagsIn(request: Train): string[] {
  return [request.regParam !== undefined && '--reg-param', hasL1Penalty(request) && '--elastic-net-param'].filter(
    (flag) => flag !== false,
  );
}

/** Without `--objective`, setting the penalty selects Spark's objective and probabilities. */
export function usesSparkObjective(request: Train): boolean {
  return request.objective === undefined ? sparkFlagsIn(request).length > 0 : request.objective === 'spark';
}

/** Whether the features are the very ones that `graft featurize` gives. */
export function hasPlainFeatures(request: Train): boolean {
  return usesSparkObjective(request) && !request.tune;
}

/** Says so when other options chose Spark's objective, and refuses an objective that cannot take the options. */
export function announceObjective(request: Train, notify: Listener): void {
  const { objective } = request;
  if (objective === 'graft' && hasL1Penalty(request))
    throw new InputError(
      '--objective graft has only an L2 penalty. Leave out --elastic-net-param, or give --objective spark.',
    );
  if (objective !== undefined || !usesSparkObjective(request)) return;
  const message = `With ${listed(sparkFlagsIn(request))}, the fit is Spark ML's: plain features, no label smoothing and no calibration. On images that usually makes more errors. To keep Graft's own fit, add --objective graft.`;
  notify({ type: 'note', message });
}

import { randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import { countClasses, requireTrainable } from '../../datasets/classes.js';
import type { Dataset } from '../../datasets/dataset.js';
import { absoluteLocation, isS3 } from '../../storage/locations.js';
import { type Store, writeJson } from '../../storage/store.js';
import type { Listener } from '../events.js';
import { loadModel, serializeModel } from '../model.js';
import { type Plan, RESULTS, type Run, WORK } from '../run.js';
import { findExamples } from '../steps/plan.js';
import { findDeployment } from './deployment.js';
import { follow, startExecution } from './executions.js';
import { mirror } from './mirror.js';
import { runIn, slugOf } from './run-names.js';

interface Setting {
  readonly env: string;
  readonly out: Store;
  readonly notify: Listener;
}

/** Uploads what the run needs, starts it in a deployed environment, follows it and fetches its results. */
export async function runInCloud(request: Plan['request'], { env, out, notify }: Setting): Promise<void> {
  const deployment = await findDeployment(env);
  const run = runIn(deployment.bucket, newRunId(request.data), notify);
  const sources = [request.data, (request.command === 'train' && request.test) || request.data];
  const uploads = !sources.every(isS3);
  const model =
    request.command === 'evaluate' && !isS3(request.model) ? { model: await stageModel(request.model, run) } : {};
  if (uploads) await stageImages(request, run, deployment.bucket);

  await startExecution(deployment, run.id, { ...request, ...model });
  notify({ type: 'note', message: `Started run ${run.id} in ${env}. It goes on if you leave.` });
  await follow(deployment, run, ({ classes }) => uploads || notify({ type: 'classes', classes }));

  const names = Object.values(RESULTS).filter((name) => name !== RESULTS.model || request.command === 'train');
  await out.writeAll(
    Object.fromEntries(await Promise.all(names.map(async (name) => [name, await run.out.read(name)]))),
  );
  notify({ type: 'note', message: `The results are also in ${run.out.location}/` });
}

function newRunId(data: string): string {
  const time = new Date()
    .toISOString()
    .replace(/[-:]|\..*/g, '')
    .replace('T', '-');
  return `${slugOf(basename(absoluteLocation(data)))}-${time}-${randomUUID().slice(0, 4)}`;
}

async function stageModel(location: string, run: Run): Promise<string> {
  await run.work.write(RESULTS.model, serializeModel(await loadModel(location)));
  return run.work.locate(RESULTS.model);
}

// The run gets the list of files, not their folder, which may still hold copies of images since deleted here.
async function stageImages(request: Plan['request'], run: Run, bucket: Store): Promise<void> {
  const dataset = await findExamples(request);
  run.notify({ type: 'classes', classes: countClasses(dataset.files) });
  if (request.command === 'train') requireTrainable(dataset.files, request.data);
  const { files, skipped } = await mirror(dataset.files, bucket, run.notify);
  await writeJson(run.work, WORK.selection, {
    ...dataset,
    files,
    skipped: [...dataset.skipped, ...skipped],
  } satisfies Dataset);
}

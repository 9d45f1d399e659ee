import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { listFiles } from '../../datasets/listing.js';
import { chooseSpec } from '../../networks/choose.js';
import { isEmbedded, obtainFiles } from '../../networks/prepare.js';
import type { Shelf } from '../../networks/shelf.js';
import { isFolder } from '../../storage/folder-store.js';
import { absoluteLocation, isS3 } from '../../storage/locations.js';
import { type Store, writeJson } from '../../storage/store.js';
import type { Listener } from '../events.js';
import { loadModel, serializeModel } from '../model.js';
import { type Request, sourcesOf } from '../options.js';
import { type Plan, RESULTS, type Run, type Staged, WORK } from '../run.js';
import { announce, discover } from '../steps/discover.js';
import { findDeployment } from './deployment.js';
import { follow, startExecution } from './executions.js';
import { mirror } from './mirror.js';
import { runIn, slugOf } from './run-names.js';

interface Setting {
  readonly env: string;
  readonly out: Store;
  /** This machine's. */
  readonly shelf: Shelf;
  readonly notify: Listener;
}

/** Uploads what the run needs, starts it in a deployed environment, follows it and fetches its results. */
export async function runInCloud(request: Plan['request'], { env, out, shelf, notify }: Setting): Promise<void> {
  const deployment = await findDeployment(env);
  const run = runIn(deployment.bucket, newRunId(request.data), notify);
  const uploads = !sourcesOf(request).every(isS3);
  const model = request.command === 'evaluate' ? await loadModel(request.model) : undefined;
  if (model) await run.work.write(RESULTS.model, serializeModel(model));
  const spec = request.command === 'train' ? await chooseSpec(request) : model?.features;
  const { dataset, ...data } = uploads ? await stageData(request, run, deployment.bucket) : {};
  if (spec && !isEmbedded(spec) && !(await run.shelf.find(spec.digest)))
    await run.shelf.add(spec.digest, await obtainFiles(spec, shelf, request.weights));
  await writeJson(run.work, WORK.staged, { dataset, spec } satisfies Staged);

  await startExecution(deployment, run.id, {
    ...request,
    ...(model && { model: run.work.locate(RESULTS.model) }),
    ...data,
    weights: undefined,
  });
  notify({ type: 'note', message: `Started run ${run.id} in ${env}. It goes on if you leave.` });
  await follow(
    deployment,
    run,
    ({ classes }) => uploads || classes.length === 0 || notify({ type: 'classes', classes }),
  );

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

async function stageData(
  request: Plan['request'],
  run: Run,
  bucket: Store,
): Promise<Partial<Request<'train'>> & Staged> {
  const dataset = await discover(request);
  if (dataset === 'table') {
    const test = request.command === 'train' ? request.test : undefined;
    return { data: await stageTable(request.data, 'data', run), test: test && (await stageTable(test, 'test', run)) };
  }
  announce(dataset, request, run.notify);
  // The run gets the list of files, not their folder, which may still hold copies of images since deleted here.
  const { files, skipped } = await mirror(dataset.files, bucket, run.notify);
  return { dataset: { ...dataset, files, skipped: [...dataset.skipped, ...skipped] } };
}

async function stageTable(table: string, folder: string, run: Run): Promise<string> {
  if (isS3(table)) return table;
  const name = `${folder}/${basename(table)}`;
  const { files } = await listFiles(table, { seed: 0 });
  for (const { origin, key } of files)
    await run.work.write(isFolder(table) ? `${name}/${key}` : name, createReadStream(origin));
  return run.work.locate(name);
}

import { deserialize } from 'node:v8';
import { pMapIterable } from 'p-map';
import { compareText } from '../collections.js';
import type { RunOutput } from '../contracts/workflow.js';
import { openTable } from '../datasets/tables/open-table.js';
import type { Table } from '../datasets/tables/table.js';
import type { Observation } from '../drift/observation.js';
import { hasDrifted } from '../rows/drift-sample.js';
import { describeRows, type OutputRow, type RowJob } from '../rows/job.js';
import { type RowStream, saveRows } from '../rows/row-stream.js';
import { tableRows } from '../rows/stream.js';
import { readRowJob } from '../run/plan-file.js';
import { ROW_SUMMARY, type RowSummary, type Run, WORK } from '../run/run.js';
import { listAll, type Store, writeJson } from '../storage/store.js';

const FILE_NAMES = { predict: 'predictions', featurize: 'features', apply: 'output' } as const;
const CHUNKS_AHEAD = 16;

/** Joins the partitions' rows into one file, in the order of the inputs. */
export async function gather(run: Run): Promise<RunOutput> {
  const job = await readRowJob(run);
  const { request, images } = job;
  const stream: RowStream<OutputRow> = images
    ? {
        schema: describeRows(job, images),
        rows: readChunks(run.work.child(WORK.rows)),
        hasDrifted: () => checkStoredSample(run, job),
      }
    : await tableRows(job, (await openTable(request.data, request)) as Table, run.weightStore);
  const out = run.out.locate(`${FILE_NAMES[request.command]}.${request.format}`);
  const counts = await saveRows(out, stream);
  const drift = await stream.hasDrifted?.();
  await writeJson(run.out, ROW_SUMMARY, { formatVersion: 1, out, ...counts, drift } satisfies RowSummary);
  return { runId: run.id, out: run.out.location };
}

async function checkStoredSample({ work }: Run, job: RowJob): Promise<boolean | undefined> {
  const sample: Observation[] = [];
  for await (const observation of readChunks<Observation>(work.child(WORK.observations))) sample.push(observation);
  return hasDrifted(job, sample);
}

async function* readChunks<Item>(folder: Store): AsyncIterable<Item> {
  const keys = (await listAll(folder)).map(({ key }) => key).sort(compareText);
  for await (const chunk of pMapIterable(keys, (key) => folder.read(key), { concurrency: CHUNKS_AHEAD }))
    yield* deserialize(chunk) as Item[];
}

import {
  ANY,
  BIGINT,
  BOOLEAN,
  DOUBLE,
  DuckDBBlobValue,
  DuckDBScalarFunction,
  DuckDBStructValue,
  DuckDBTableFunction,
  type DuckDBType,
  type DuckDBValue,
  LIST,
  listValue,
  VARCHAR,
} from '@duckdb/node-api';
import type { FoundFile } from '../../datasets/dataset.js';
import { messageOf } from '../../errors.js';
import type { SparkImage } from '../../images/spark-image.js';
import type { Predictor } from '../../models/predictor.js';
import { type AnswerKind, type AnswerType, answerTypeOf, type SqlAnswer, SUFFIXES } from '../answers.js';
import type { Bridge } from './bridge.js';
import type { ImageArgument } from './bridge-worker.js';

interface Listing {
  readonly files: readonly FoundFile[];
  readonly columns: readonly string[];
}

const CHUNK_ROWS = 2048;
const OWN_COLUMNS: readonly string[] = ['origin', 'class', 'size'];

const SQL_TYPES: Readonly<Record<AnswerType, DuckDBType>> = {
  text: VARCHAR,
  texts: LIST(VARCHAR),
  double: DOUBLE,
  doubles: LIST(DOUBLE),
  boolean: BOOLEAN,
};

/** `NAME(x)` and a function for each suffix, for each model. If a model is itself named like NAME_top, it keeps that name, as on Athena. */
export function modelFunctions(
  bridge: Bridge,
  predictors: Readonly<Record<string, Predictor>>,
): DuckDBScalarFunction[] {
  const models = Object.keys(predictors);
  const taken = new Set(models.map((model) => model.toLowerCase()));
  return models.flatMap((model) =>
    [...SUFFIXES]
      .filter(([, suffix]) => suffix === '' || !taken.has(model.toLowerCase() + suffix))
      .map(([ask, suffix]) => modelFunction(bridge, model + suffix, model, ask, answerTypeOf(predictors[model], ask))),
  );
}

function modelFunction(
  bridge: Bridge,
  name: string,
  model: string,
  ask: AnswerKind,
  type: AnswerType,
): DuckDBScalarFunction {
  return DuckDBScalarFunction.create({
    name,
    parameterTypes: [ANY],
    returnType: SQL_TYPES[type],
    mainFunction: (info, input, output): void =>
      reportingErrors(info, () => {
        const answers = bridge.ask<SqlAnswer[]>({
          ask,
          model,
          images: input.getColumnValues(0).map(argumentOf),
        });
        for (const [row, answer] of answers.entries())
          output.setItem(row, typeof answer === 'object' && answer !== null ? listValue(answer) : answer);
        output.flush();
      }),
  });
}

/** `images(data)`: each image's `origin`, its `class` by the data's own labels, its `size` in bytes, and its `key=value` folders. */
export function imagesFunction(bridge: Bridge): DuckDBTableFunction {
  return DuckDBTableFunction.create({
    name: 'images',
    parameterTypes: [VARCHAR],
    bindFunction: (info): void =>
      reportingErrors(info, () => {
        const files = bridge.ask<FoundFile[]>({ ask: 'list', data: String(info.getParameter(0)) });
        const columns = [...new Set(files.flatMap((file) => Object.keys(file.columns ?? {})))];
        for (const name of OWN_COLUMNS) info.addResultColumn(name, name === 'size' ? BIGINT : VARCHAR);
        for (const name of columns)
          info.addResultColumn(OWN_COLUMNS.includes(name.toLowerCase()) ? `${name}_` : name, VARCHAR);
        info.setBindData({ files, columns } satisfies Listing);
        info.setCardinality(files.length, true);
      }),
    initFunction: (info): void => info.setInitData({ next: 0 }),
    mainFunction: (info, output): void => {
      const { files, columns } = info.bindData as Listing;
      const cursor = info.initData as { next: number };
      const chunk = files.slice(cursor.next, cursor.next + CHUNK_ROWS);
      cursor.next += chunk.length;
      output.setRows(
        chunk.map((file) => [
          file.origin,
          file.label ?? null,
          BigInt(file.size),
          ...columns.map((name) => file.columns?.[name] ?? null),
        ]),
      );
    },
  });
}

function reportingErrors(info: { setError(message: string): void }, work: () => void): void {
  try {
    work();
  } catch (error) {
    info.setError(messageOf(error));
  }
}

function argumentOf(value: DuckDBValue): ImageArgument {
  if (value === null || typeof value === 'string') return value;
  if (value instanceof DuckDBBlobValue) return value.bytes;
  if (!(value instanceof DuckDBStructValue && 'origin' in value.entries))
    throw new Error("A model takes a path, a URI, a file's bytes or Spark's image struct.");
  const { origin, height, width, nChannels, mode, data } = value.entries;
  const numbers = { height: Number(height), width: Number(width), nChannels: Number(nChannels), mode: Number(mode) };
  return {
    origin: String(origin ?? ''),
    ...numbers,
    data: data instanceof DuckDBBlobValue ? data.bytes : undefined,
  } satisfies SparkImage;
}

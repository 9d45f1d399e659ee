import { type List, RecordBatchReader, RecordBatchStreamWriter, Table, Utf8, vectorFromArray } from 'apache-arrow';
import { expect } from 'vitest';
import { invoke } from './dev.js';

function messagesOf(values: unknown[], type: Utf8 | List, writeLegacyIpcFormat: boolean) {
  const stream = Buffer.from(
    RecordBatchStreamWriter.writeAll(new Table({ x: vectorFromArray(values, type) }), {
      writeLegacyIpcFormat,
    }).toUint8Array(true),
  );
  const prefix = writeLegacyIpcFormat ? 4 : 8;
  const cut = prefix + stream.readInt32LE(prefix - 4);
  return {
    schema: stream.toString('base64', 0, cut),
    records: values.length ? stream.subarray(cut, -prefix).toString('base64') : '',
  };
}

/** Calls a model's function as Athena does. */
export async function callAthena(
  methodName: string,
  values: unknown[],
  type: Utf8 | List,
  writeLegacyIpcFormat = false,
) {
  const { schema } = messagesOf([null], type, writeLegacyIpcFormat);
  const request = {
    inputRecords: {
      aId: 'id',
      ...messagesOf([null], new Utf8(), writeLegacyIpcFormat),
      records: messagesOf(values, new Utf8(), writeLegacyIpcFormat).records,
    },
    methodName,
  };
  const answer = await invoke('graft-dev-athena', {
    '@type': 'UserDefinedFunctionRequest',
    ...request,
    outputSchema: writeLegacyIpcFormat ? { schema } : schema,
  });
  expect([Object.keys(answer), Object.keys(answer.records)]).toEqual([
    ['@type', 'records', 'methodName'],
    ['aId', 'schema', 'records'],
  ]);
  const records = Buffer.from(answer.records.records, 'base64');
  if (records.length === 0) return [];
  expect(records.readInt32LE(0) !== -1).toBe(writeLegacyIpcFormat);
  const [batch] = RecordBatchReader.from(Buffer.concat([Buffer.from(answer.records.schema, 'base64'), records]));
  return JSON.parse(JSON.stringify([...batch.getChildAt(0)]));
}

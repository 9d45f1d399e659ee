import {
  type Field,
  makeData,
  RecordBatch,
  RecordBatchReader,
  RecordBatchStreamWriter,
  Schema,
  Struct,
  vectorFromArray,
} from 'apache-arrow';

/** Athena's rows: a schema and a record batch, each one Arrow IPC message in base64. `records` is empty for no rows. */
export interface Block {
  readonly aId: string;
  readonly schema: string;
  readonly records: string;
}

const CONTINUATION = -1;

export function fieldsOf(schema: string): Field[] {
  return RecordBatchReader.from(Buffer.from(schema, 'base64')).open().schema.fields;
}

export function firstColumnOf({ schema, records }: Block): unknown[] {
  if (records === '') return [];
  const [batch] = RecordBatchReader.from(
    Buffer.concat([schema, records].map((message) => Buffer.from(message, 'base64'))),
  );
  return [...(batch.getChildAt(0) ?? [])];
}

/** One column of the schema that Athena asked for, in the framing and metadata version that it asked in. */
export function blockOf(aId: string, schema: string, values: readonly unknown[]): Block {
  if (values.length === 0) return { aId, schema, records: '' };
  const asked = Buffer.from(schema, 'base64');
  const fields = fieldsOf(schema);
  const [column] = vectorFromArray(values, fields[0].type).data;
  const batch = new RecordBatch(
    new Schema(fields),
    makeData({ type: new Struct(fields), length: values.length, children: [column] }),
  );
  const stream = Buffer.from(
    RecordBatchStreamWriter.writeAll([batch], { writeLegacyIpcFormat: prefixOf(asked) === 4 }).toUint8Array(true),
  );
  // The stream is the schema, the batch, and an empty prefix.
  const prefix = prefixOf(stream);
  const message = stream.subarray(prefix + stream.readInt32LE(prefix - 4), -prefix);
  // Older Java readers refuse any version but their own, though nothing else here differs between them.
  message.writeInt16LE(asked.readInt16LE(versionAt(asked)), versionAt(message));
  return { aId, schema, records: message.toString('base64') };
}

// The bytes before a message's metadata: 4 for its length, after a 4-byte marker that the legacy framing lacks.
function prefixOf(message: Buffer): number {
  return message.readInt32LE(0) === CONTINUATION ? 8 : 4;
}

// The offset of the metadata's version, which is the first field of its root FlatBuffers table.
function versionAt(message: Buffer): number {
  const table = prefixOf(message) + message.readInt32LE(prefixOf(message));
  return table + message.readUInt16LE(table - message.readInt32LE(table) + 4);
}

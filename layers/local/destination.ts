import { existsSync, lstatSync, mkdirSync, realpathSync, rmdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, parse, relative, resolve, sep } from 'node:path';
import { WEB_FILES } from '../contracts/web-export.js';
import { globOf } from '../datasets/globs.js';
import { InputError } from '../errors.js';
import { parseJson } from '../json.js';
import type { Training } from '../models/training.js';
import { RESULTS } from '../run/run.js';
import { cleanUpLater } from '../storage/clean-up.js';
import { isFolder } from '../storage/folder-store.js';
import { claimTemporaryPath, listNames, removeLeftovers } from '../storage/leftovers.js';
import { absoluteLocation, isS3, openParent, readLocation, statLocation } from '../storage/locations.js';
import { removeFile } from '../storage/locked-files.js';
import { readJson, type Store } from '../storage/store.js';
import { isOwnResult } from '../versions/run-folder.js';
import { hasHistory } from '../versions/versions.js';
import type { RowFormat } from '../writers/row-file.js';

const SIGNATURE_BYTES: number = 2 ** 20;

// Folders whose files belong together: the file by which each is known, a field of that JSON, and all their names.
const FILE_SETS = [
  { kind: 'a run', marker: RESULTS.evaluation, field: 'counts', names: Object.values<string>(RESULTS) },
  {
    kind: 'an exported web page',
    marker: WEB_FILES.metadata,
    field: 'generator',
    names: Object.values<string>(WEB_FILES),
  },
] as const;

// Parquet's footer names its writer, and HTML's head does. Text files are known by their columns.
const SIGNATURES: Readonly<Record<RowFormat | 'onnx', RegExp>> = {
  onnx: /^.{2,4}graft/s,
  parquet: /graft-vision/,
  html: /<meta name="generator" content="Graft".*<title>[^<]*: Graft (heat maps|contact sheet)<\/title>/,
  csv: /^origin,.*,error(,group|,familiarity,unfamiliar|,probability.*)?(,stage)?(,reason)?(,modelVersion|.*,modelVersion,predictedAt.*)?\n/,
  jsonl: /^\{("image":\{"origin":|"origin":.*"(rawPrediction|top|features|output|error)":)/,
};

/** A folder in `runs/`, named for the data, that does not exist yet. */
export function freshRunFolder(data: string): string {
  const name = parse(absoluteLocation(data)).name.replace(/[^\p{L}\p{M}\p{N}_-]+/gu, '-') || 'run';
  for (let copy = 1; ; copy++) {
    const folder = join('runs', copy === 1 ? name : `${name}-${copy}`);
    if (!isFolder('runs') || !lstatSync(folder, { throwIfNoEntry: false })) return folder;
  }
}

/** Makes a fresh folder, so that no other run can choose it. `release` removes it if it is still empty. */
export function reserveRunFolder(data: string): { readonly folder: string; release(): void } {
  for (const name of listNames('runs')) if (removeLeftovers(join('runs', name))) removeIfEmpty(join('runs', name));
  for (;;) {
    const folder = freshRunFolder(data);
    const hadParent = existsSync('runs');
    try {
      mkdirSync('runs', { recursive: true });
      mkdirSync(folder);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const isTakenMeanwhile = code === 'EEXIST' && isFolder('runs');
      if (isTakenMeanwhile) continue;
      throw new InputError(`Cannot make ${folder} (${code}). Choose another place with --out.`);
    }
    const made = (hadParent ? [folder] : [folder, 'runs']).map((path) => resolve(path));
    // If this process is killed, the mark tells the next run that the empty folder is Graft's.
    const mark = claimTemporaryPath(resolve(folder));
    const release = cleanUpLater(() => {
      removeFile(mark);
      made.forEach(removeIfEmpty);
    });
    writeFileSync(mark, '');
    return { folder, release };
  }
}

function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It holds results.
  }
}

/** Refuses a place to write that lies inside any of the user's `sources`. */
export function requireOutside(target: string, option: string, sources: readonly string[]): void {
  for (const source of sources) {
    if (isInside(target, source)) {
      throw new InputError(
        `${option} ${target} is inside ${source}, and Graft never writes among your images. Choose a place outside it.`,
      );
    }
  }
}

/** Refuses to write a file that the same command reads, whether it is named or matched by a glob. */
export function requireNotRead(target: string, inputs: readonly (string | undefined)[]): void {
  const input = inputs.find((each) => each !== undefined && (isSamePlace(target, each) || isMatchedBy(each, target)));
  if (input !== undefined)
    throw new InputError(
      `${target} would be written, but this command reads ${input}. Choose another place for the output.`,
    );
}

function isMatchedBy(pattern: string, location: string): boolean {
  const glob = globOf(pattern);
  if (!glob || !isInside(location, glob.base)) return false;
  return glob.matches(relative(canonical(glob.base), canonical(location)).replaceAll(sep, '/'));
}

/** Whether `location` is `folder` or lies in it, once links are followed. */
export function isInside(location: string, folder: string): boolean {
  return canonical(location).startsWith(canonical(folder));
}

export function isSamePlace(a: string, b: string): boolean {
  return canonical(a) === canonical(b);
}

/**
 * Refuses, before any work is done, a folder that cannot be written, or where a run's results would replace something
 * else.
 */
export async function requireRunFolder(out: Store, command: 'train' | 'evaluate'): Promise<void> {
  // S3 has no folders that could be in the way of one name and not of another.
  for (const name of isS3(out.location) ? [RESULTS.evaluation] : Object.values(RESULTS))
    await requireWritable(out, name, out.location);
  const present: string[] = [];
  for (const name of Object.values(RESULTS)) if (await out.stat(name)) present.push(name);
  if (present.length === 0) return;
  if (command === 'train' && present.join() === RESULTS.model && (await holdsZeroShotModel(out))) return;
  const earlier = await readJson<{ formatVersion?: number; counts?: { train?: number } } | null>(
    out,
    RESULTS.evaluation,
  ).catch(() => null);
  const counted = earlier?.formatVersion === undefined ? undefined : earlier.counts?.train;
  // A run that was killed while a version went live has a history, and may lack an evaluation.
  const trained = counted ?? ((await hasHistory(out)) ? 1 : undefined);
  // Not every run writes these files, so even in a run's folder they may be the user's own.
  const mayBeUsers: string[] = trained === 0 ? [RESULTS.model] : [];
  for (const name of command === 'train' ? present : []) if (!(await isOwnResult(out, name))) mayBeUsers.push(name);
  const foreign = present.find((name) => trained === undefined || mayBeUsers.includes(name));
  if (foreign)
    throw new InputError(
      `${out.locate(foreign)} is not from an earlier Graft run, and would be replaced. Move it, or choose another --out.`,
    );
  if (command === 'evaluate' && trained !== 0) {
    throw new InputError(`${out.location} holds a training run, whose report would be replaced. Choose another --out.`);
  }
}

/** A zero-shot model takes seconds to make again, so another may replace it. */
export async function holdsZeroShotModel(out: Store): Promise<boolean> {
  const model = await readJson<{ training?: Training } | null>(out, RESULTS.model).catch(() => null);
  return model?.training?.descriptions !== undefined;
}

/** Refuses, before any work is done, a file that cannot be written, or that exists and is not an earlier output of its kind. */
export async function requireOwnFile(out: string, format: RowFormat | 'onnx'): Promise<void> {
  if (!isS3(out) && isFolder(out))
    throw new InputError(`--out needs a file, but ${out} is a folder. Choose another name.`);
  const { store, key } = openParent(out);
  await requireWritable(store, key, out);
  const size = (await statLocation(out))?.size;
  if (!size) return;
  await requireOutsideFileSets(store, key);
  const offset = format === 'parquet' ? Math.max(size - SIGNATURE_BYTES, 0) : 0;
  const sample = Buffer.from(await readLocation(out, { offset, length: SIGNATURE_BYTES })).toString();
  if (!SIGNATURES[format].test(sample))
    throw new InputError(
      `${out} was not written by Graft as this kind of output, and would be replaced. Move it, or choose another --out.`,
    );
}

async function requireOutsideFileSets(folder: Store, name: string): Promise<void> {
  for (const { kind, marker, field, names } of FILE_SETS) {
    // A disk may ignore letter case.
    if (!names.includes(name.toLowerCase()) || !(await folder.stat(marker))) continue;
    const description = parseJson(Buffer.from(await folder.read(marker)).toString());
    if ((description as Record<string, unknown> | null | undefined)?.[field] !== undefined)
      throw new InputError(
        `${folder.locate(name)} is part of ${kind}, and would be replaced. Give --out another name.`,
      );
  }
}

export async function requireWritable(store: Store, key: string, out: string): Promise<void> {
  const obstacle = await store.writeObstacle(key);
  if (obstacle) throw new InputError(`Cannot write ${out}: ${obstacle}. Choose another place with --out.`);
}

// With links resolved and a separator at the end.
function canonical(location: string): string {
  const absolute = absoluteLocation(location);
  if (isS3(absolute)) return absolute.replace(/\/*$/, '/');
  if (existsSync(absolute)) return join(realpathSync.native(absolute), sep);
  return absolute === dirname(absolute) ? absolute : join(canonical(dirname(absolute)), basename(absolute), sep);
}

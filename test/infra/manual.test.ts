import { expect, test } from 'vitest';
import { JOB_TIME } from '../../infra/containers.js';
import { settingsSchema } from '../../infra/environments.js';
import { JOB_TASK_TIME } from '../../infra/tasks.js';
import { MAX_WAIT } from '../../infra/watchdog.js';
import { RUN_TIME } from '../../infra/workflow.js';
import { MAX_FILES_IN_CONTAINER, maxFilesInFunction } from '../../layers/aws/functions/plan-placement.js';
import { MAX_FUNCTION_GATHER_BYTES, MAX_GATHER_BYTES, trainingNeed } from '../../layers/aws/planning/reduce-step.js';
import { sum } from '../../layers/collections.js';
import { DEFAULT_MEMORY_MB, JOB_SIZES } from '../../layers/contracts/workflow.js';
import { columnsFor } from '../../layers/features/columns.js';
import { LIMITS } from '../../layers/limits.js';
import { chooseSpec } from '../../layers/networks/choose.js';
import { DEFAULT_BACKBONE } from '../../layers/networks/presets.js';
import { MAX_PARTITIONS } from '../../layers/planning/partitions.js';
import { MAX_CANDIDATES } from '../../layers/training/candidates.js';
import { findTable } from '../support/docs.js';
import { templateOf } from './synth.js';

const SCALES = { million: 1e6, MB: 1e6, GB: 1e9 };

function figuresIn(text: string) {
  const figures = text.matchAll(/(\d[\d,]*(?:\.\d+)?)(?: (million|MB|GB))?/g);
  return [...figures].map(([, digits, unit]) => Math.round(Number(digits.replaceAll(',', '')) * (SCALES[unit] ?? 1)));
}

function readLimits(firstLimit: string) {
  return Object.fromEntries(findTable(firstLimit).map(([what, limit]) => [what, figuresIn(limit)]));
}

const USUAL = await chooseSpec({ backbone: DEFAULT_BACKBONE, pooling: 'second-order' });

/** With the default features and ten classes, rounded down to two digits. */
function imagesIn(bytes: number) {
  const width = sum(columnsFor(USUAL, () => 6096, 1e5, 10).groups);
  const need = (images: number) => trainingNeed(images, width, 10).bytes;
  const images = (bytes - need(0)) / (need(1) - need(0));
  const step = 10 ** (Math.floor(Math.log10(images)) - 1);
  return Math.floor(images / step) * step;
}

const settings = findTable('`maxGpus`').flatMap(([names, value]) =>
  names.split(', ').map((name) => ({ name: name.replaceAll('`', ''), value })),
);

test("the manual's settings are the schema's", () => {
  expect(settings.map(({ name }) => name).sort()).toEqual(Object.keys(settingsSchema.shape).sort());
});

test("the manual's defaults give the same stack as no settings", () => {
  const inWords = settings.filter(({ value }) => !value.startsWith('`'));
  expect(new Set(inWords.map(({ value }) => value))).toEqual(new Set(["your profile's", 'none', 'built']));
  const defaults = settings
    .filter((setting) => !inWords.includes(setting))
    .map(({ name, value }) => [name, JSON.parse(value.replaceAll('`', ''))]);
  expect(templateOf('x', Object.fromEntries(defaults)).toJSON()).toEqual(templateOf('x', {}).toJSON());
});

test("the manual's limits on AWS are the code's", () => {
  const inJob = ({ vcpus, memoryGib }) => [vcpus, memoryGib, imagesIn(memoryGib * 2 ** 30)];
  expect(readLimits('Files in a run')).toEqual({
    'Files in a run': [maxFilesInFunction(DEFAULT_MEMORY_MB), MAX_FILES_IN_CONTAINER],
    Partitions: [MAX_PARTITIONS],
    'Training in a function': [imagesIn(DEFAULT_MEMORY_MB * 2 ** 20)],
    'Training in a small container': inJob(JOB_SIZES.small),
    'Training in a large container': inJob(JOB_SIZES.large),
    'Rows gathered into one file': [MAX_FUNCTION_GATHER_BYTES, MAX_GATHER_BYTES],
    "A job's wait in an idle queue": [MAX_WAIT.toMinutes()],
    "A job's time": [JOB_TIME.toHours(), JOB_TASK_TIME.toHours()],
    "A run's time": [RUN_TIME.toDays()],
  });
});

test("the manual's limits on data are the code's", () => {
  const whole = LIMITS.wholeImagePixels;
  expect([whole.HEIC, whole.Netpbm]).toEqual([whole.AVIF, whole.BMP]);
  expect(readLimits("An image's file")).toEqual({
    "An image's file": [LIMITS.imageBytes],
    "An image's pixels": [LIMITS.imagePixels],
    '… of a progressive JPEG': [whole['progressive JPEG']],
    '… of a BMP, PPM, PGM or PBM': [whole.BMP],
    '… of an AVIF or HEIC': [whole.AVIF],
    '… of an interlaced PNG': [whole['interlaced PNG']],
    '… times its bands, if it needs levelling': [whole['deep or many-band']],
    Classes: [LIMITS.classes],
    'A line of a manifest or table': [LIMITS.lineBytes],
    'Rows read from a table': [LIMITS.tableRows],
    'Columns of a table': [LIMITS.tableColumns],
    'Cells of a workbook': [LIMITS.workbookCells],
    'A JSON or XML file, or a list of classes': [LIMITS.documentBytes],
    'Nesting in JSON or XML': [LIMITS.documentDepth],
    'Values in a JSON file': [LIMITS.jsonValues],
    'Depth of folders': [LIMITS.folderDepth],
    'Files in a zip or tar': [LIMITS.archiveFiles],
    'A file in an archive, or a workbook, unpacked': [LIMITS.archiveMemberBytes],
    'A zip, Parquet or `.keras` file, unpacked': [LIMITS.archiveMemberBytes, LIMITS.archiveExpansion],
    'Candidates in a grid': [MAX_CANDIDATES],
  });
});

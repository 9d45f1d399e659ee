import { expect, test } from 'vitest';
import { withDetectedSubjects } from '../../layers/datasets/subject-ids.js';

function detect(columns: Record<string, (row: number) => number>) {
  const rows = Array.from({ length: 240 }, (_, row) => ({
    origin: String(row),
    label: 'ab'[Math.floor(row / 120)],
    ids: Object.fromEntries(Object.entries(columns).map(([name, read]) => [`column:${name}`, `${read(row)}`])),
  }));
  const { rows: grouped, keys } = withDetectedSubjects(rows);
  const subjects = new Set(grouped.flatMap(({ subject }) => subject ?? []));
  return [keys.map((key) => key.split(':')[1]).join(), subjects.size];
}

const patient_id = (row: number) => Math.floor(row / 6);

test.each([
  ['patients', { patient_id }, 'patient_id', 40],
  ['a few cameras', { camera_id: (row) => row % 6 }, '', 0],
  ['a different id on each row', { image_id: (row) => row }, '', 0],
  ['another name for the class', { product_id: (row) => Math.floor(row / 120) }, '', 0],
  ['studies within patients', { study_id: (row) => Math.floor(row / 3), patient_id }, 'patient_id', 40],
  ['patients within sites', { site_id: (row) => Math.floor(row / 12), patient_id }, 'patient_id,site_id', 20],
  ['readers across all patients', { reader_id: (row) => row % 11, patient_id }, 'patient_id', 40],
])('groups a table of %s', (_, columns, keys, subjects) => {
  expect(detect(columns)).toEqual([keys, subjects]);
});

import { expect, test } from 'vitest';
import { readExifDate } from '../../layers/images/exif-date.js';
import { findPathDate, makeTimeline } from '../../layers/monitoring/dates.js';
import { scene } from '../support/images.js';

test.each([
  ['/a/2026-03-01/1.jpg', '2026-03-01'],
  ['C:\\a\\2026\\03\\01\\1.jpg', '2026-03-01'],
  ['/a/2026/03/01.jpg', '2026-03'],
  ['/a/2026-03/cat.jpg', '2026-03'],
  ['/a/2026_03_01.jpg', '2026-03-01'],
  ['/backup-2025-01-01/IMG_20260301_120000.jpg', '2026-03-01'],
  ['/a/20260301120000.jpg', '2026-03-01'],
  ['s3://b/year=2026/month=3/day=1/a.jpg', '2026-03-01'],
  ['/a/2026030155_ab.jpg', undefined],
  ['/a/2026-13-01/1.jpg', undefined],
  ['/a/01-03-2026/1.jpg', undefined],
])('the date in %s is %s', (path, date) => {
  expect(findPathDate(path)).toBe(date);
});

test('EXIF gives the day on which a photo was taken, and a cut or unset one gives none', async () => {
  const taken = (DateTimeOriginal: string) =>
    scene(16, 16).withExif({ IFD0: { DateTime: '2027:01:01 00:00:00' }, IFD2: { DateTimeOriginal } });
  const jpeg = await taken('2026:03:01 23:59:00').jpeg().toBuffer();
  expect(readExifDate(jpeg)).toBe('2026-03-01');
  expect(readExifDate(await taken('2026:03:01 23:59:00').avif().toBuffer())).toBe('2026-03-01');
  expect(readExifDate(jpeg.subarray(0, 50))).toBeUndefined();
  expect(readExifDate(await taken('0000:00:00 00:00:00').jpeg().toBuffer())).toBeUndefined();
  expect(readExifDate(await scene(16, 16).png().toBuffer())).toBeUndefined();
});

const day = (at: number) => new Date(Date.UTC(2026, 0, 1 + at)).toISOString().slice(0, 10);
const dated = (count: number, datesAt) => Array.from({ length: count }, (_, at) => ({ dates: datesAt(at) })) as never[];

test('dates are joined into at most twelve periods that are large enough, and hold every image', () => {
  const sizes = (images) => makeTimeline(images)?.periods.map(({ from, to, images }) => [from, to, images.length]);
  expect(sizes(dated(130, (at) => ({ paths: day(Math.floor(at / 10)) })))).toEqual([
    ['2026-01-01', '2026-01-08', 80],
    ['2026-01-09', '2026-01-13', 50],
  ]);
  expect(sizes(dated(3600, (at) => ({ paths: day(at % 360) })))).toHaveLength(12);
  expect(sizes(dated(99, (at) => ({ paths: day(at) })))).toBeUndefined();
});

test('dates come from the first source that most images have, and that differs among them', () => {
  const source = (datesAt) => makeTimeline(dated(200, datesAt))?.dates;
  expect(source((at) => ({ paths: day(at), exif: day(at) }))).toBe('paths');
  expect(source((at) => ({ paths: day(0), exif: day(at), 'file-times': day(at) }))).toBe('exif');
  expect(source((at) => ({ paths: at < 20 ? day(at) : undefined, 'file-times': day(at) }))).toBe('file-times');
  expect(source(() => ({ 'file-times': day(0) }))).toBeUndefined();
});

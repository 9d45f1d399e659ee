// A JPEG's EXIF is at most 64 kB and comes first. Cameras put that of a HEIC or TIFF file near the start too.
const SEARCHED_BYTES: number = 2 ** 17;
const TIFF_STARTS: readonly string[] = ['II*\0', 'MM\0*'];
const EXIF_MARK = 'Exif\0\0';
const TAGS = { exifDirectory: 0x8769, dateTimeOriginal: 0x9003 } as const;
const ENTRY_BYTES = 12;

/** The day on which a photo was taken, by its camera's clock, as in `2026-03-01`. */
export function readExifDate(bytes: Uint8Array): string | undefined {
  const tiff = findTiff(Buffer.from(bytes.buffer, bytes.byteOffset, Math.min(bytes.length, SEARCHED_BYTES)));
  if (!tiff) return undefined;
  const view = new DataView(tiff.buffer, tiff.byteOffset, tiff.length);
  const isLittle = tiff[0] === 0x49;
  const findOffset = (directory: number, tag: number): number | undefined => {
    for (let entry = 0; entry < view.getUint16(directory, isLittle); entry++) {
      const at = directory + 2 + ENTRY_BYTES * entry;
      if (view.getUint16(at, isLittle) === tag) return view.getUint32(at + 8, isLittle);
    }
    return undefined;
  };
  try {
    const directory = findOffset(view.getUint32(4, isLittle), TAGS.exifDirectory);
    const start = directory && findOffset(directory, TAGS.dateTimeOriginal);
    const date = start ? tiff.toString('latin1', start, start + 10) : '';
    // A camera whose clock was never set writes zeros or spaces.
    return /^[12]\d{3}:[01]\d:[0-3]\d$/.test(date) ? date.replaceAll(':', '-') : undefined;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function findTiff(file: Buffer): Buffer | undefined {
  const startsAt = (at: number): boolean => TIFF_STARTS.includes(file.toString('latin1', at, at + 4));
  if (startsAt(0)) return file;
  // A HEIC file has the mark in its list of items too.
  for (let at = file.indexOf(EXIF_MARK); at >= 0; at = file.indexOf(EXIF_MARK, at + 1))
    if (startsAt(at + EXIF_MARK.length)) return file.subarray(at + EXIF_MARK.length);
  return undefined;
}

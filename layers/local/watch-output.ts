import {
  closeSync,
  fchmodSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readSync,
  realpathSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { InputError } from '../errors.js';
import { LIMITS } from '../limits.js';
import { claimTemporaryPath } from '../storage/leftovers.js';
import { removeFile, renameFile } from '../storage/locked-files.js';
import { csvLine } from '../writers/csv.js';

/** The file that a watch adds rows to. Other programs may have it open too, so nothing about it is assumed. */
export class WatchOutput {
  private file: number;

  constructor(readonly path: string) {
    // Appending, so that nothing that someone else has just added can be written over.
    this.file = openSync(path, 'a+');
  }

  get size(): number {
    return fstatSync(this.file).size;
  }

  /** From `offset` to the end, or as much as the longest row may be. */
  read(offset: number): Buffer {
    const bytes = Buffer.alloc(Math.min(Math.max(this.size - offset, 0), LIMITS.lineBytes));
    return bytes.subarray(0, readSync(this.file, bytes, 0, bytes.length, offset));
  }

  append(size: number, text: string): void {
    this.requireUnchanged(size);
    writeFileSync(this.file, text);
  }

  /** Replaces a CSV file with a copy that has more columns, all empty. `announce` is told the copy's size first. */
  addColumns(size: number, names: readonly string[], announce: (size: number) => void): void {
    const target = realpathSync(this.path);
    const copy = claimTemporaryPath(dirname(target));
    try {
      this.writeWiderCopy(copy, names);
      this.requireUnchanged(size);
      announce(statSync(copy).size);
      // Windows does not let an open file be replaced.
      closeSync(this.file);
      try {
        renameFile(copy, target);
      } finally {
        this.file = openSync(this.path, 'a+');
      }
    } finally {
      removeFile(copy);
    }
  }

  cut(size: number): void {
    // Windows does not let a file that is open for appending be cut.
    const file = openSync(this.path, 'r+');
    ftruncateSync(file, size);
    closeSync(file);
  }

  changed(): InputError {
    return new InputError(
      `${this.path} is not as the watch left it, so rows cannot be added to it. Nothing in it was changed. Move it, or choose another --out; the watch then labels every file again.`,
    );
  }

  close(): void {
    fsyncSync(this.file);
    closeSync(this.file);
  }

  /** Refuses unless the file is still this one, and `size` bytes long. Editors save by putting a new file in its place. */
  private requireUnchanged(size: number): void {
    const named = statSync(this.path, { throwIfNoEntry: false });
    const open = fstatSync(this.file);
    if (named?.ino !== open.ino || open.size !== size) throw this.changed();
  }

  private writeWiderCopy(path: string, names: readonly string[]): void {
    // Latin-1 has a character for each byte, so every cell is copied as it is, wherever a block ends.
    let ending = Buffer.from(`,${csvLine(names)}`).toString('latin1');
    let isQuoted = false;
    const widen = (mark: string): string => {
      if (mark === '"') isQuoted = !isQuoted;
      if (mark === '"' || isQuoted) return mark;
      const added = ending;
      ending = `${','.repeat(names.length)}\n`;
      return added;
    };
    const copy = openSync(path, 'wx');
    try {
      fchmodSync(copy, fstatSync(this.file).mode);
      for (let offset = 0; offset < this.size; ) {
        const block = this.read(offset);
        writeFileSync(copy, block.toString('latin1').replace(/["\n]/g, widen), 'latin1');
        offset += block.length;
      }
      fsyncSync(copy);
    } finally {
      closeSync(copy);
    }
  }
}

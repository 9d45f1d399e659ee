export interface ImageFile {
  /** An absolute path or an `s3://` URI. */
  readonly origin: string;
  readonly size: number;
  readonly etag?: string;
}

export type Side = 'train' | 'test';

export interface Labelled {
  readonly origin: string;
  readonly label: string;
  /** Set where the user made the split. */
  readonly side?: Side;
}

export interface LabelledFile extends ImageFile, Labelled {}

export interface SkippedFile {
  readonly origin: string;
  readonly reason: string;
}

/** Something about the data or the run that the user should know. */
export interface Finding {
  readonly kind: string;
  readonly message: string;
  /** The files concerned; may be empty. */
  readonly origins: readonly string[];
}

export interface Dataset {
  readonly files: readonly LabelledFile[];
  readonly skipped: readonly SkippedFile[];
  readonly findings: readonly Finding[];
}

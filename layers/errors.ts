/** Something the user gave cannot be used. The message names the cause and the fix; trying again cannot help. */
export class InputError extends Error {
  override readonly name: string = 'InputError';
}

/** A disk or S3 failed, even after retries. Step Functions retries a step that throws this. */
export class StorageError extends Error {
  override readonly name: string = 'StorageError';
}

/** A new version is stored, and did not go live. */
export class HeldBackError<Result = unknown> extends Error {
  override readonly name: string = 'HeldBackError';

  /** `result` is what the call would have returned, for the version that was held back. */
  constructor(
    message: string,
    readonly result: Result,
  ) {
    super(message);
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

import { HttpError } from '../http/http-error.js';

export const MAX_FILES = 256;

export function tooManyFiles(): HttpError {
  return new HttpError(413, `The request has over ${MAX_FILES} files. Send them in several requests.`);
}

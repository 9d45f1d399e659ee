import { requireReadable } from '../aws/functions/readable.js';
import { parseRequest } from '../contracts/requests.js';
import { InputError } from '../errors.js';
import { openPublished, type Result, resultOf } from './published.js';

/** Labels one image, given by `uri` or as base64 in `image`, with a published `model`. */
export async function predictOnDemand(input: object): Promise<Result> {
  const request = parseRequest('invoke', input);
  const { uri, image } = request;
  if ((uri === undefined) === (image === undefined))
    throw new InputError('Give either "uri", an s3:// URI, or "image", the file in base64.');
  if (uri !== undefined) requireReadable(uri, ['datasets', 'inbox']);
  const model = await openPublished(request.model);
  return resultOf(model, uri, await model.classifier.classify(uri ?? Buffer.from(image as string, 'base64')), request);
}

import type { Request } from '../contracts/requests.js';
import type { FileProblem } from '../contracts/review.js';
import { FileDigests } from '../datasets/manifests/file-digests.js';
import type { ListedImage, Move } from '../datasets/manifests/moved-folders.js';
import { type FoundImage, relocateImages } from '../datasets/manifests/relocate.js';
import { findImages } from '../datasets/source.js';
import { absoluteLocation, isS3 } from '../storage/locations.js';
import { relocateInS3 } from './moved-in-s3.js';

/** Finds the files of a review's images, wherever they are now, and tells whether they still have their content. */
export class ImageFiles {
  private readonly digests: FileDigests = new FileDigests();
  private readonly moves: Move[] = [];
  private given?: Promise<string[]>;

  constructor(
    readonly request: Request<'review'>,
    private readonly signal?: AbortSignal,
  ) {}

  /** Relocates the images that the file `table` lists. */
  async find(images: readonly ListedImage[], table: string): Promise<FoundImage[]> {
    const { digests, moves, signal } = this;
    const { data } = this.request;
    const hint = data === undefined || isS3(data) ? undefined : absoluteLocation(data);
    const others = (): Promise<string[]> => this.givenFiles();
    const found = await relocateImages(images, { table, digests, moves, hint, signal, others });
    return relocateInS3(found, { digests, others, signal });
  }

  /** Checks whether the file is missing or changed right now. A file in S3 is checked only if it was missing. */
  async problemOf({ origin, digest, problem }: FoundImage): Promise<FileProblem | undefined> {
    if (isS3(origin) && !problem) return undefined;
    const found = await this.digests.of(origin);
    if (found === undefined) return 'missing';
    if (digest === undefined) return problem === 'changed' ? problem : undefined;
    return found === digest ? undefined : 'changed';
  }

  private givenFiles(): Promise<string[]> {
    const { data } = this.request;
    if (data === undefined) return Promise.resolve([]);
    this.given ??= findImages(data, this.request, { labels: 'ignored' }).then(({ files }) =>
      files.map(({ origin }) => origin),
    );
    return this.given;
  }
}

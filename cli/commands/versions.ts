import { listVersions, type VersionsOptions } from '../../layers/api/versions.js';
import type { ListedVersion } from '../../layers/versions/versions.js';
import { grouped, percent } from '../../layers/wording.js';
import { jsonLine, table } from '../text.js';

const HEADINGS: readonly string[] = ['Version', 'Made (UTC)', 'Trained', 'Tested', 'Score', 'Verdict', 'State'];

export async function run(
  name: string,
  { json, ...flags }: Omit<VersionsOptions, 'run'> & { readonly json?: boolean },
): Promise<void> {
  const versions = await listVersions({ ...flags, run: name });
  const isNumber = (column: number): boolean => column >= 2 && column <= 4;
  console.log(json ? versions.map(jsonLine).join('\n') : table([HEADINGS, ...versions.map(toCells)], isNumber));
}

function toCells({ id, createdAt, images, score, verdict, live, heldBack }: ListedVersion): string[] {
  return [
    id,
    createdAt.slice(0, 16).replace('T', ' '),
    ...(images ? [grouped(images.train), grouped(images.test)] : ['-', '-']),
    score ? percent(score.value) : '-',
    verdict ?? '-',
    live ? 'live' : heldBack ? 'held back' : '',
  ];
}

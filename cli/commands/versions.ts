import { listVersions, type NamedVersion, type VersionsOptions } from '../../layers/api/versions.js';
import { grouped, percent } from '../../layers/wording.js';
import { jsonLine, table } from '../text.js';

const HEADINGS: readonly string[] = ['Version', 'Made (UTC)', 'Trained', 'Tested', 'Score', 'Verdict', 'State'];
const NUMBERS: readonly string[] = ['Trained', 'Tested', 'Score'];

export async function run(
  name: string | undefined,
  { json, ...flags }: Omit<VersionsOptions, 'run'> & { readonly json?: boolean },
): Promise<void> {
  const versions = await listVersions({ ...flags, run: name });
  if (json) for (const version of versions) console.log(jsonLine(version));
  else if (versions.length === 0) console.log('Nothing is published.');
  else {
    const headings = [...(name === undefined ? ['Name'] : []), ...HEADINGS];
    console.log(table([headings, ...versions.map(toCells)], (column) => NUMBERS.includes(headings[column])));
  }
}

function toCells({ name, id, createdAt, images, score, verdict, live, heldBack }: NamedVersion): string[] {
  return [
    ...(name === undefined ? [] : [name]),
    id,
    createdAt.slice(0, 16).replace('T', ' '),
    ...(images ? [grouped(images.train), grouped(images.test)] : ['-', '-']),
    score ? percent(score.value) : '-',
    verdict ?? '-',
    live ? 'live' : heldBack ? 'held back' : '',
  ];
}

import { type DoctorOptions, doctor } from '../../layers/api/doctor.js';
import { diagnosisText } from '../diagnosis.js';
import { withProgress } from '../progress.js';
import { jsonLine } from '../text.js';

export async function run({ json, ...flags }: DoctorOptions & { readonly json?: boolean }): Promise<void> {
  const diagnosis = await withProgress((onEvent) => doctor({ ...flags, onEvent }));
  if (flags.run) console.error();
  console.log(json ? jsonLine(diagnosis) : diagnosisText(diagnosis, flags.env));
  if (!diagnosis.passed) process.exitCode = 1;
}

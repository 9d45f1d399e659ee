/** `npm run bench -- apply <folder>`: the rates of predict and sql, beside that of featurize. */
import { join } from 'node:path';
import { contest, folder } from './contest.js';
import { graft, inScratch, measure } from './measure.js';

await inScratch(async (home) => {
  const model = join(home, 'run');
  await measure(graft('train', folder, '--sample', '0.1', '--out', model, '--cache-dir', join(home, 'cache')));
  const query = `select m(origin), count(*) from images('${folder.replaceAll("'", "''")}') group by 1`;
  await contest({
    featurize: (scratch) => graft('featurize', folder, '--out', join(scratch, 'features.parquet')),
    predict: (scratch) => graft('predict', model, folder, '--out', join(scratch, 'predictions.csv')),
    sql: () => graft('sql', query, '--model', `m=${model}`),
  });
});

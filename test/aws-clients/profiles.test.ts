import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { findDeployment, readingFrom } from '../../layers/aws/deployment.js';
import { BUCKET_COMMENT } from '../../layers/contracts/workflow.js';
import { openStore } from '../../layers/storage/locations.js';
import { streamOf } from '../../layers/storage/store.js';
import { serveS3 } from '../support/mock-s3.js';

const calls: string[] = [];

// It answers for Step Functions too.
serveS3((request, response, { pathname }) => {
  const [, key, region] = /Credential=(\w+)\/\d+\/([\w-]+)/.exec(request.headers.authorization ?? '') ?? [];
  calls.push(`${request.method} ${pathname} as ${key} in ${region}`);
  const stateMachines = [{ name: 'graft-dev', stateMachineArn: 'arn' }];
  const definition = JSON.stringify({ Comment: `${BUCKET_COMMENT}s3://source` });
  const body = { POST: JSON.stringify({ stateMachines, definition }), GET: 'bytes' }[request.method as string];
  request.resume().on('end', () => response.end(body));
});

writeFileSync(
  process.env.AWS_CONFIG_FILE as string,
  '[profile other]\nregion = eu-west-1\naws_access_key_id = other\naws_secret_access_key = test\n',
);

test('a promotion reads with one profile, in its own region, and writes with the usual credentials', async () => {
  const source = await findDeployment('dev', 'other');
  const target = openStore('s3://target');
  await readingFrom(source, target, async () => {
    await target.write('weights', streamOf(source.bucket, { key: 'weights', size: 5 }));
    await openStore('s3://photos').read('1.png');
  });
  await source.bucket.read('later');
  expect([...new Set(calls)]).toEqual([
    'POST / as other in eu-west-1',
    'GET /source/weights as other in eu-west-1',
    'PUT /target/weights as test in us-east-1',
    'GET /photos/1.png as other in eu-west-1',
    'GET /source/later as test in us-east-1',
  ]);
});

test('a profile that does not exist is refused, with those that do', async () => {
  await expect(findDeployment('dev', 'othre')).rejects.toThrow('no AWS profile "othre". Use one of "other"');
});

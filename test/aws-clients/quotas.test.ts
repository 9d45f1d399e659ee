import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readQuotas } from '../../layers/aws/quotas.js';

test("a quota is the account's own, or else AWS's default, and is absent when it is denied", async () => {
  const server = createServer(async (request, response) => {
    const { QuotaCode } = await json(request);
    const isDefault = request.headers['x-amz-target'].endsWith('.GetAWSDefaultServiceQuota');
    const answers = {
      'L-DB2E81BA': { Quota: { Value: 0 } },
      'L-1216C47A': { Quota: { Value: 32 } },
      'L-3819A6DF': { __type: 'AccessDeniedException' },
      'L-B99A9384': isDefault ? { Quota: { Value: 1000 } } : { __type: 'NoSuchResourceException' },
    };
    response.writeHead('Quota' in answers[QuotaCode] ? 200 : 400, { 'content-type': 'application/x-amz-json-1.1' });
    response.end(JSON.stringify(answers[QuotaCode]));
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  vi.stubEnv('AWS_ENDPOINT_URL', `http://127.0.0.1:${server.address().port}`);
  expect(await readQuotas()).toEqual({ gpu: 0, standard: 32, functions: 1000, spotGpu: undefined });
});

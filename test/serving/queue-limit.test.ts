import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { QueueLimit } from '../../layers/serving/queue-limit.js';

const never = new Promise<void>(() => {});

test('requests that are being answered keep their room, and the next gets 503 until they end', async () => {
  const queue = new QueueLimit(100);
  let finish = () => {};
  const busy = queue.run(async ({ take }) => {
    await take(90);
    await new Promise<void>((resolve) => (finish = resolve));
  });
  await expect(queue.run(({ take }) => take(20))).rejects.toMatchObject({
    status: 503,
    headers: { 'Retry-After': '1' },
  });
  finish();
  await busy;
  await queue.run(({ take }) => take(20));
  expect(queue.held).toBe(0);
});

test('a trickle loses its room, and an upload that is moving keeps it', async () => {
  const queue = new QueueLimit(100e6);
  let isSending = true;
  const upload = (first: number, each: number) =>
    queue
      .run(async ({ take, awaitClient }) => {
        const send = async () => {
          await take(first);
          while (isSending) await Promise.all([take(each), sleep(20)]);
        };
        await awaitClient(send());
      })
      .then(
        () => 200,
        ({ status }) => status,
      );
  const statuses = Promise.all([upload(50e6, 100e3), upload(30e6, 1)]);
  await sleep(0);
  await queue.run(({ expect }) => expect(25e6));
  isSending = false;
  expect([await statuses, queue.held]).toEqual([[200, 408], 0]);
});

test('an answer that nobody reads loses its room', async () => {
  const queue = new QueueLimit(100);
  const unread = queue
    .run(({ take, awaitClient }) => take(90).then(() => awaitClient(never)))
    .catch(({ status }) => status);
  await sleep(0);
  await queue.run(({ take }) => take(20));
  expect(await unread).toBe(408);
});

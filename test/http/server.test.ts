import { once } from 'node:events';
import { request } from 'node:http';
import { Router } from 'express';
import { expect, onTestFinished, test, vi } from 'vitest';
import { listen } from '../../layers/http/server.js';

test('a connection whose answer is unread after a minute is closed', async () => {
  let closed: Promise<unknown>;
  const routes = Router().get('/', (_, response) => {
    closed = once(response, 'close');
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    response.send(Buffer.alloc(64e6));
  });
  const { url, close } = await listen(
    routes,
    { host: '127.0.0.1', port: 0 },
    () => {},
    async () => {},
  );
  onTestFinished(close);
  const [response] = await once(request(url, { agent: false }).end(), 'response');
  vi.advanceTimersByTime(60_000);
  vi.useRealTimers();
  await closed;
  await expect(once(response.resume(), 'end')).rejects.toThrow('aborted');
});

test("a fault's cause goes to the log, and not to the client", async () => {
  const routes = Router().get('/', () => Promise.reject(new Error('/home/ann/model.onnx is gone')));
  const events: unknown[] = [];
  const { url, close } = await listen(
    routes,
    { host: '127.0.0.1', port: 0, hidesFaults: true },
    (event) => events.push(event),
    async () => {},
  );
  onTestFinished(close);
  expect(await (await fetch(url)).json()).toEqual({ error: 'The server failed. Its log gives the cause.' });
  expect(events).toEqual([{ type: 'warning', message: 'A request failed: /home/ann/model.onnx is gone' }]);
});

test('requests from other sites leave a few short lines in the log each hour, which name the option', async () => {
  const lines: string[] = [];
  const { url, close } = await listen(
    Router(),
    { host: '127.0.0.1', port: 0, logsRefusals: true },
    (event) => lines.push(event.message),
    async () => {},
  );
  onTestFinished(close);
  const send = async (headers: Record<string, string>) => {
    const [response] = await once(request(url, { agent: false, headers }).end(), 'response');
    expect(response.resume().statusCode).toBe(403);
  };
  await send({ Host: 'graft.example' });
  for (let at = 0; at < 3; at++) await send({ Origin: 'https://a.example' });
  expect(lines).toEqual([
    expect.stringMatching(/"graft.example".* --allow-host/),
    expect.stringMatching(/https:..a.example .* --cors/),
  ]);

  for (let at = 0; at < 20; at++) await send({ Origin: `https://${at}${'a'.repeat(5000)}.example` });
  expect([lines.length, lines[9].length < 600, lines[9]]).toEqual([10, true, expect.stringContaining('No more')]);
  vi.setSystemTime(Date.now() + 3_600_000);
  onTestFinished(() => void vi.useRealTimers());
  await send({ Origin: 'https://a.example' });
  expect(lines.slice(10)).toEqual([lines[1]]);
});

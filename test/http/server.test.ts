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

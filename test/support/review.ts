import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { DecisionRequest, Filter, ListName, Page, Summary } from '../../layers/contracts/review.js';
import { type ReviewOptions, review, train } from '../../layers/index.js';
import { digit, digitFiles } from './images.js';
import { scratchFolder } from './scratch.js';

export const png = (value: number, sample: number) => digit(value, sample).png().toBuffer();

export async function quickRun(data: string, options = {}) {
  return (await train({ data, backbone: 'efficientnet-lite0', size: 96, out: scratchFolder(), ...options })).out;
}

/** Three classes, with one image in the second's folder that belongs in the first, in training and in the test set. */
export async function mislabelledFolder(labels: readonly string[], name = 'wrong.png', extra = {}) {
  const under = (side: string, files: object) => Object.entries(files).map(([path, file]) => [`${side}/${path}`, file]);
  return scratchFolder({
    ...Object.fromEntries([
      ...under('train', await digitFiles(labels, 16)),
      ...under('test', await digitFiles(labels, 6, 16)),
    ]),
    [`train/${labels[1]}/${name}`]: await png(0, 23),
    [`test/${labels[1]}/wrong-test.png`]: await png(0, 24),
    ...extra,
  });
}

/** Has `photos/`, whose `train/b/wrong.png` belongs in `a`, the unlabelled `new/`, and a run in `runs/first`. */
export async function trainedProject() {
  const project = projectPlace();
  cpSync(await mislabelledFolder(['a', 'b', 'c']), join(project, 'photos'), { recursive: true });
  cpSync(scratchFolder(await unlabelledFiles([0, 1, 2], 2)), join(project, 'new'), { recursive: true });
  await quickRun(join(project, 'photos'), { out: join(project, 'runs/first') });
  return project;
}

/** Deep enough that a search beside the run meets no other test's images. */
export const projectPlace = () => join(scratchFolder(), 'home/work/project');

export function copyOf(project: string) {
  const copy = projectPlace();
  cpSync(project, copy, { recursive: true });
  return copy;
}

/** Digits that no other set here has, named `<digit>-<sample>.png`. */
export async function unlabelledFiles(values: readonly number[], count: number) {
  const files: Record<string, Uint8Array> = {};
  for (const value of values)
    for (let at = 30; at < 30 + count; at++) files[`${value}-${at}.png`] = await png(value, at);
  return files;
}

export function contentOf(folder: string) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map(({ parentPath, name }) => [join(parentPath, name), readFileSync(join(parentPath, name), 'base64')]);
}

/** Starts a review, and speaks to it as its page does. */
export async function openReview(options: ReviewOptions) {
  const running = await review(options);
  onTestFinished(running.close);
  const [cookie] = (await fetch(running.url)).headers.getSetCookie();
  const headers = { Cookie: cookie.split(';')[0], 'Content-Type': 'application/json' };
  const send = (path: string, body?: unknown, more = {}) =>
    fetch(running.url + path, {
      headers: { ...headers, ...more },
      method: body ? 'POST' : 'GET',
      body: JSON.stringify(body),
    });
  const ask = async (path: string, body?: unknown) => {
    const answer = await (await send(path, body)).json();
    if (answer.error) throw new Error(answer.error);
    return answer;
  };
  const items = async (list: ListName, filter: Filter = {}) => {
    const all: Page['items'][number][] = [];
    for (let total = 1; all.length < total; ) {
      const page: Page = await ask(
        `page?${new URLSearchParams({ list, ...filter, ...(all.length > 0 && { at: all.length }) } as never)}`,
      );
      all.push(...page.items);
      total = page.total;
    }
    return all.map((item) => ({ ...item, name: basename(item.origin) }));
  };
  const actions: string[] = [];
  return {
    ...running,
    cookie,
    send,
    items,
    summary: (): Promise<Summary> => ask('summary'),
    decide: async (...requests: DecisionRequest[]): Promise<string> => {
      actions.push((await ask('decide', requests)).action);
      return actions.at(-1);
    },
    undo: async (action = actions.pop()) => ask('undo', { action: action ?? (await ask('summary')).earlierAction }),
    retrain: () => ask('retrain', {}),
    writeFolders: () => ask('folders', {}),
  };
}

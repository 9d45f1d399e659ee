import { mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { review } from '../../layers/index.js';
import { fitsWidth, openPage } from '../support/browser.js';
import { readCsv, readJsonFile, startGraft } from '../support/cli.js';
import { digitFolder, pairFiles } from '../support/images.js';
import {
  contentOf,
  mislabelledFolder,
  projectPlace,
  quickRun,
  trainedProject,
  unlabelledFiles,
} from '../support/review.js';
import { expectText, openSecondTab, press } from '../support/review-page.js';
import { scratchFolder } from '../support/scratch.js';
import '../support/shared-cache.js';

const LABELS = ['<script>alert(1)<b>', '=1+1', 'a & "b"'];
const NAME = '"><img src=x onerror=alert(2)>.png';

const decisionsIn = (manifest: string) =>
  readCsv(manifest)
    .filter(({ decision }) => decision)
    .sort((a, b) => Number(a.step) - Number(b.step));

test('a review by keyboard outlives a kill with every decision, and retrains', { tags: 'browser' }, async () => {
  const [data, pool] = [await mislabelledFolder(LABELS, NAME), scratchFolder(await unlabelledFiles([0, 1, 2], 10))];
  const before = [contentOf(data), contentOf(pool)];
  const args = ['review', await quickRun(data), pool, '--no-open'];
  const first = await startGraft(args);
  const { page, incidents } = await openPage(first.url);

  await expectText(page, '.focus small', NAME);
  await expectText(page, '.focus button.main', `Accept ${LABELS[0]}`);
  await expect.poll(() => page.locator('.focus img').evaluate((image) => image.naturalWidth)).toBeGreaterThan(0);
  // With no pause between them, as a quick typist would.
  await press(page, '3', 'u', '1', 'n', 'x', '2');
  await expectText(page, '#count-decided', '3');
  await press(page, 'l');
  await page.keyboard.type('<b>kx1');
  await press(page, 'Enter');
  await expectText(page, '#count-decided', '4');
  const decided = decisionsIn(first.manifest);
  expect(decided.map(({ label, decision }) => [label, decision])).toEqual([
    [LABELS[0], 'relabelled'],
    ['', 'left out'],
    [`'${LABELS[1]}`, 'added'],
    ['<b>kx1', 'added'],
  ]);
  expect(await fitsWidth(page, 360)).toBe(true);
  expect([incidents, await page.locator('[onerror], b b, .review script').count()]).toEqual([[], 0]);

  first.child.kill('SIGKILL');
  await first.ended;
  await press(page, '1');
  await expectText(page, '[role=alert]', 'Graft does not answer, so that was not done');

  const second = await startGraft(args);
  const reopened = await openPage(second.url);
  await expectText(reopened.page, '#count-decided', '4');
  await press(reopened.page, 'd');
  await expectText(reopened.page, '#decided', 'The latest come first');
  expect(await reopened.page.locator('.card small').allTextContents()).toEqual(
    decided.map(({ origin }) => basename(origin)).reverse(),
  );

  await press(reopened.page, 'Control+z', 's', 'Shift+A');
  await expectText(reopened.page, '#count-decided', '27');
  await press(reopened.page, 'r');
  await expectText(reopened.page, '#change', 'On the same 19 test images');
  const { counts, metrics, labels } = readJsonFile(join(args[1], 'evaluation.json'));
  expect([counts.train, counts.test, labels]).toEqual([49 + 25, 19, LABELS]);
  await expectText(reopened.page, '#score b', `${(100 * metrics.accuracy).toFixed(1)}%`);
  expect([reopened.incidents, contentOf(data), contentOf(pool)]).toEqual([[], ...before]);

  second.child.kill('SIGINT');
  expect(await second.ended).toEqual([0, null]);
});

test('a retrain that loses a class is shown as held back', { tags: 'browser' }, async () => {
  const { url, close, manifest } = await review({ run: await quickRun(await digitFolder(['a', 'b', 'c'], 5)) });
  onTestFinished(close);
  const { page } = await openPage(url);
  await page.locator('#score').waitFor();
  await press(page, 'e', ...Array(5).fill('x'));
  await expectText(page, '#count-decided', '5');
  expect(decisionsIn(manifest).map(({ original }) => original)).toEqual(Array(5).fill('a'));
  await press(page, 'r');
  await expectText(page, '#held-back', 'It lacks "a"');
  await expectText(page, '#held-back', 'graft rollback');
});

test('with several labels, the keys tick them and Enter saves', { tags: 'browser' }, async () => {
  const [all, pairs] = [await pairFiles(64), await pairFiles(48)];
  const run = await quickRun(scratchFolder(pairs));
  const { url, close, manifest } = await review({ run, data: scratchFolder({ 'new.png': all['54.png'] }) });
  onTestFinished(close);
  const { page, incidents } = await openPage(url);
  await page.locator('#score').waitFor();
  await press(page, 'n');
  await expectText(page, '#useful button.main', 'Save two, zero');
  await press(page, '1', '3', 'Enter');
  await expectText(page, '#count-decided', '1');
  expect([decisionsIn(manifest), incidents]).toMatchObject([[{ labels: '["<b>one</b>","two"]' }], []]);
});

test('a label that is a digit has that digit as its key', { tags: 'browser' }, async () => {
  const run = await quickRun(await digitFolder(['(none)', '1', '10'], 8));
  const { url, close, manifest } = await review({ run, data: scratchFolder(await unlabelledFiles([0], 3)) });
  onTestFinished(close);
  const { page } = await openPage(url);
  await page.locator('#score').waitFor();
  await press(page, 'n', '1', '2', '3');
  await expectText(page, '#count-decided', '3');
  expect(decisionsIn(manifest).map(({ label }) => label)).toEqual(['1', '(none)', '10']);
});

async function openProject(project: string) {
  const running = await review({ run: join(project, 'runs/first'), data: join(project, 'new') });
  onTestFinished(running.close);
  const opened = await openPage(running.url);
  await opened.page.locator('#score').waitFor();
  return { ...running, ...opened };
}

test('a project that is moved shows its decisions and pictures, and a lost file', { tags: 'browser' }, async () => {
  const [before, after] = [await trainedProject(), projectPlace()];
  const first = await openProject(before);
  await press(first.page, 'Shift+A', 'd');
  await expectText(first.page, '#decided', 'Nothing is decided yet');
  await press(first.page, 'c');
  await expectText(first.page, '#issues .focus small', 'wrong.png');
  expect(await first.page.locator('.cards').textContent()).not.toContain('Accept');
  await press(first.page, '1');
  await expectText(first.page, '#count-decided', '1');
  await first.close();
  mkdirSync(after, { recursive: true });
  renameSync(before, after);
  rmSync(join(after, 'photos/test/a/16.png'));

  const { page, incidents, out } = await openProject(after);
  await expectText(page, '.notice', '16.png is missing');
  await press(page, 'e');
  await expectText(page, '#all .focus', 'This file is missing');
  expect(await page.locator('.decisions button:enabled').allTextContents()).toEqual([
    expect.stringContaining('Leave out'),
  ]);
  await press(page, 'd', 'r');
  await expectText(page, '#change', 'No clear difference from version');
  await expect.poll(() => page.locator('.focus img').evaluate((image) => image.naturalWidth)).toBeGreaterThan(0);
  const origin = join(after, 'photos/train/b/wrong.png');
  expect(readCsv(join(out, 'examples.csv'))).toContainEqual(expect.objectContaining({ origin, label: 'a' }));
  expect(incidents).toEqual([]);
});

test('"accept all" in a stale tab leaves the labels from another tab alone', { tags: 'browser' }, async () => {
  const { page, manifest } = await openProject(await trainedProject());
  const stale = await openSecondTab(page);
  await press(stale, 'n');
  await expectText(stale, '#useful', 'Accept 6 suggestions');
  await press(page, 'n', 'l', 'z', 'Enter');
  await expectText(page, '#count-decided', '1');

  await press(stale, 'Shift+A');
  await expectText(stale, '[role=alert]', 'another tab');
  await expectText(stale, '#useful', 'Accept 5 suggestions');
  await press(stale, 'Shift+A');
  await expectText(stale, '#count-decided', '6');
  expect(decisionsIn(manifest)[0]).toMatchObject({ label: 'z', step: '1' });
});

test('ticks outlast a move to another image, and "accept all" saves them', { tags: 'browser' }, async () => {
  const [all, pairs] = [await pairFiles(64), await pairFiles(48)];
  const data = scratchFolder({ 'one.png': all['54.png'], 'two.png': all['57.png'] });
  const { url, close, manifest } = await review({ run: await quickRun(scratchFolder(pairs)), data });
  onTestFinished(close);
  const { page } = await openPage(url);
  await page.locator('#score').waitFor();
  await press(page, 'n', 'l', 'q', 'Enter', 'ArrowRight', 'd', 'n', 'ArrowRight');
  await expectText(page, '#useful .card', 'q (not saved)');
  const [request] = await Promise.all([page.waitForRequest(/decide$/), press(page, 'Shift+A')]);
  expect(request.postDataJSON().map(({ way }) => way)).toEqual(['chosen', 'accepted']);
  await expectText(page, '#count-decided', '2');
  expect(decisionsIn(manifest).filter(({ labels }) => labels.includes('"q"'))).toHaveLength(1);
});

test('the buttons stay in place, and a double click decides one image', { tags: 'browser' }, async () => {
  const { page, manifest } = await openProject(await trainedProject());
  const places = () =>
    page
      .locator('.decisions')
      .evaluate((box) =>
        [...box.children].map((each) => [
          each.textContent?.[0],
          (each as HTMLElement).offsetLeft,
          (each as HTMLElement).offsetTop,
        ]),
      );
  await press(page, 'e', '/', ...'train/b', 'Enter');
  await expectText(page, '#all .cards', 'of 17');
  const plain = await places();
  await page.locator('.card').last().click();
  await expectText(page, '.focus button.main', 'Accept a');
  expect(await places()).toEqual(plain);

  await page.locator('.card').first().click();
  await expectText(page, '.focus small', '0.png');
  await page.getByRole('button', { name: 'Leave out' }).dblclick({ delay: 60 });
  await press(page, 'd');
  await page.locator('#decided').waitFor();
  expect(decisionsIn(manifest)).toHaveLength(1);
});

test('images are narrowed by class and likeness, and labelled many at once', { tags: 'browser' }, async () => {
  const { page, manifest, incidents } = await openProject(await trainedProject());
  await press(page, 'e');
  await expectText(page, '#all .cards', 'of 68');
  await page.getByLabel('Show one class').selectOption('b');
  await expectText(page, '#all .cards', 'of 24');
  await page.locator('.card').last().click();
  await press(page, 'm', 'f');
  await expectText(page, '#all .large .cards', 'of 49');
  expect(await page.locator('.focus img').getAttribute('src')).toContain('full');
  await page
    .locator('.card')
    .nth(2)
    .click({ modifiers: ['Shift'] });
  await press(page, 'PageDown', 'Space');
  await expectText(page, '[role=status]', '4 images selected');
  await press(page, '3');
  await expectText(page, '#count-decided', '4');
  expect(decisionsIn(manifest).map(({ label, step }) => [label, step])).toEqual(Array(4).fill(['c', '1']));
  expect([await page.getByLabel('Describe an image').count(), incidents]).toEqual([0, []]);
});

test('an unsorted folder becomes a model and class folders, by keyboard', { tags: 'browser' }, async () => {
  const [data, out] = [scratchFolder(await unlabelledFiles([0, 1], 20)), scratchFolder()];
  const before = contentOf(data);
  const { url } = await startGraft(['review', data, '--classes', 'round,thin', '--out', out, '--no-open']);
  const { page, incidents } = await openPage(url);
  for (let count = 1; count <= 15; count++) {
    const name = basename(await page.locator('.focus small').first().textContent());
    await press(page, name.startsWith('0') ? '1' : '2');
    await expectText(page, '#count-decided', String(count));
    await expect.poll(() => page.locator('.focus small').first().textContent()).not.toContain(name);
  }
  await press(page, 'r');
  await expectText(page, '#score', 'Trained on 12, tested on 3');
  await press(page, 'Shift+A');
  await expectText(page, '#changed', 'labels have changed');
  await press(page, 'o');
  await expectText(page, '[role=status]', 'sorted');

  const digitsIn = (label: string) => readdirSync(join(out, 'sorted', label)).map((name) => name[0]);
  expect([new Set(digitsIn('round')), new Set(digitsIn('thin'))]).toEqual([new Set('0'), new Set('1')]);
  expect(digitsIn('round').length + digitsIn('thin').length).toBe(decisionsIn(join(out, 'labels.csv')).length);
  expect([readJsonFile(join(out, 'model.json')).labels, contentOf(data), incidents]).toEqual([
    ['round', 'thin'],
    before,
    [],
  ]);
});

import { join } from 'node:path';
import { expect, test } from 'vitest';
import { classTextsOf } from '../../layers/models/class-texts.js';
import { givenNames } from '../../layers/networks/classifiers/class-names.js';
import { LabelStore } from '../../layers/review/label-store.js';
import { Manifest } from '../../layers/review/manifest.js';
import { scratchFolder } from '../support/scratch.js';

const savedAsLatin1 = (text: string) => join(scratchFolder({ 'a.csv': Buffer.from(text, 'latin1') }), 'a.csv');

test('the files of --classes and --labels need --encoding unless they are UTF-8', async () => {
  const file = savedAsLatin1('Bär\r\nLöwe');
  await expect(classTextsOf(file)).rejects.toThrow(/a\.csv is not valid UTF-8.*--encoding/);
  await expect(givenNames(file)).rejects.toThrow(/a\.csv is not valid UTF-8.*--encoding/);
  expect([...(await classTextsOf(file, 'windows-1252')).keys()]).toEqual(['Bär', 'Löwe']);
  expect(await givenNames(file, 'windows-1252')).toEqual(['Bär', 'Löwe']);
});

test('labels that a spreadsheet saved need --encoding, which does no harm once they are saved again', async () => {
  const file = savedAsLatin1('origin,label,split,original,decision\r\n/1.png,Löwe,train,Bär,relabelled');
  const readAndSave = async (encoding?: string) => {
    const store = new LabelStore(new Manifest(file, false, encoding), {} as never);
    await store.startFrom([{ origin: '/1.png', isTest: false, original: ['Bär'] }]);
    await store.export();
    return store.rows[0].decision.labels;
  };
  await expect(readAndSave()).rejects.toThrow('--encoding');
  for (const encoding of ['windows-1252', 'windows-1252', undefined])
    expect(await readAndSave(encoding)).toEqual(['Löwe']);
});

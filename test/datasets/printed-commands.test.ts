/** @module-tag slow */

import { expect, test } from 'vitest';
import { graft, shell } from '../support/cli.js';
import { zipOf } from '../support/downloads.js';
import { digit } from '../support/images.js';
import { expanded } from '../support/layouts.js';
import { scratchFolder } from '../support/scratch.js';

async function imagesAt(paths: string) {
  const files = {};
  for (const [at, path] of expanded(paths).entries())
    files[path] = await digit(at % 10, Math.floor(at / 10))
      .png()
      .toBuffer();
  return files;
}
const linesFor = (paths: string, lineOf) => expanded(paths).map(lineOf).join('\n');

const NESTED = '{cat,dog}/{in,out}/{1,2,3}.png';
const SPECIES = (split: string) =>
  `set/${split}/fruit/{apple,pear}/{1,2,3}.png set/${split}/milk/{oat,soy}/{1,2,3}.png`;
const speciesList = (split: string) =>
  linesFor(SPECIES(split), (path, at) => `${path.slice(4)}, ${Math.floor(at / 3)}, ${Math.floor(at / 6)}`);

/** Folders that are refused, each with the labels that its commands must give. */
const CASES = {
  'folders in folders, in a zip': [
    { "it's.zip": zipOf(await imagesAt(`set/${NESTED}`)) },
    ['in,out', 'in,out', 'in,out', 'cat,dog'],
  ],
  'two versions': [
    await imagesAt('v1/{train,test}/{a,b}/{1,2}.png v2/{train,test}/{a,c}/{1,2}.png'),
    ['a,b', 'a,c', 'a,b,c', 'v1,v2'],
  ],
  'a list of finer classes': [
    {
      ...(await imagesAt(`${SPECIES('train')} ${SPECIES('test')}`)),
      'set/train.txt': speciesList('train'),
      'set/test.txt': speciesList('test'),
    },
    ['0,1,2,3', 'fruit,milk'],
  ],
  'another split': [
    {
      ...(await imagesAt('{train,test}/{a,b}/{1,2}.png')),
      'train.txt': linesFor('{train,test}/{a,b}/1.png', (path) => path),
      'test.txt': linesFor('{train,test}/{a,b}/2.png', (path) => path),
    },
    ['a,b', 'a,b'],
  ],
  'names that fit two folders': [
    { ...(await imagesAt('{small,large}/{p,q,r,s}.png')), 'labels.csv': 'id,label\np,a\nq,b\nr,a\ns,b' },
    ['a,b', 'a,b'],
  ],
  'a table in another folder than its images': [
    {
      ...(await imagesAt('{x,y}/{1,2,3,4}.png')),
      'extra/labels.csv': `path,label\n${linesFor('{x,y}/{1,2,3,4}.png', (path, at) => `${path},${'ab'[at % 2]}`)}`,
    },
    ['a,b', 'x,y'],
  ],
  'labels in the names': [await imagesAt('{cat,dog}.{1,2,3}.png'), ['cat,dog']],
  'folders named as storage is': [await imagesAt('images_part_{1,2}/{1,2,3}.png'), ['images_part_1,images_part_2']],
  'only good items to train on': [await imagesAt('train/good/{1,2}.png test/{good,crack}/{1,2,3}.png'), ['crack,good']],
};

test.each(Object.entries(CASES))(
  'each command that is printed for %s runs, and no two are the same',
  async (_, [files, expected]) => {
    const [cwd, out] = [scratchFolder(files), scratchFolder()];
    const data = 'labels.csv' in files ? 'labels.csv' : '.';
    const refusal = await graft(['train', data, '--out', out], { cwd });
    const commands = refusal.stderr.match(/(?<=^ +)graft .*/gm) ?? [];
    expect([refusal.code, new Set(commands).size], refusal.stderr).toEqual([2, commands.length]);
    const labels = [];
    for (const command of commands) {
      const { code, stdout, stderr } = await shell(
        `${command} --size 32 --backbone efficientnet-lite0 --json --out ${scratchFolder()}`,
        cwd,
      );
      expect(code, `${command}: ${stderr}`).toBe(0);
      labels.push(JSON.parse(stdout).labels.join());
    }
    expect(labels).toEqual(expected);
  },
);

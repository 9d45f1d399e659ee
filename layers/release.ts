import { readFileSync } from 'node:fs';
import { packagePath } from './assets.js';

/** The number of this release of Graft. It must stay out of `model.json`, whose digest is the id of a model's version. */
export const GRAFT_VERSION: string = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')).version;

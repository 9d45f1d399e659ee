import { chmodSync } from 'node:fs';
import { packagePath } from '../layers/assets.js';
import { buildAssets } from './build-assets.js';
import { buildCloud } from './build-cloud.js';

await buildAssets();
await buildCloud();
chmodSync(packagePath('dist/cli/bin.cjs'), 0o755);

import { chmodSync, rmSync, writeFileSync } from 'node:fs';
import { packagePath } from '../layers/assets.js';
import { buildAssets } from './build-assets.js';
import { buildCloud } from './build-cloud.js';
import { buildCommand } from './build-command.js';
import { buildLicences } from './build-licences.js';
import { buildNetworks } from './build-networks.js';
import { buildPages } from './build-pages.js';
import { buildRuntime } from './build-runtime.js';
import { buildWebExport, writeWebLicences } from './build-web-export.js';

rmSync(packagePath('dist/cloud'), { recursive: true, force: true });
await buildRuntime();
await buildAssets();
await buildNetworks();
await buildPages();
await buildWebExport();
await buildCommand();
await buildCloud();
await buildLicences();
writeWebLicences();
chmodSync(packagePath('dist/cli/bin.cjs'), 0o755);
// setup.mjs compares this file's date with the sources'. A copied file would not do: on Windows it keeps its source's date.
writeFileSync(packagePath('dist/cloud/build-stamp'), '');

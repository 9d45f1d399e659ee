/** The conversions of the default networks, which the build puts in the package if it can download their weights. */

import { existsSync, readdirSync } from 'node:fs';
import { assetPath } from '../assets.js';
import { findPublished } from './registry.js';
import type { NetworkSpec } from './spec.js';

export function locateEmbedded(digest: string, name: string = ''): string {
  return assetPath(`networks/${digest.replace(':', '-')}/${name}`);
}

/** The same weights under a repository's or a folder's name have that source's settings, and so other conversions. */
export function hasEmbeddedConversions({ backbone, source, digest, precision }: NetworkSpec): boolean {
  const folder = locateEmbedded(digest);
  if (source !== undefined || !findPublished(backbone) || !existsSync(folder)) return false;
  return readdirSync(folder).some((name) => name.includes(`-${precision}`));
}

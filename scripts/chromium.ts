import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { packagePath } from '../layers/assets.js';

export interface Chromium {
  readonly executablePath: string;
  readonly env: NodeJS.ProcessEnv;
}

const PACKAGE: string = packagePath('node_modules/@sparticuz/chromium');

/** The browser that `CHROMIUM` names, or else the one for Linux x64 from npm, with its own libraries and fonts. */
export function findChromium(): Chromium {
  if (process.env.CHROMIUM) return { executablePath: process.env.CHROMIUM, env: process.env };
  const { version } = JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8')) as { version: string };
  const folder = packagePath('.cache', `chromium-${version}`);
  if (!existsSync(folder)) unpack(folder);
  return {
    executablePath: join(folder, 'chromium'),
    env: { ...process.env, LD_LIBRARY_PATH: join(folder, 'lib'), FONTCONFIG_PATH: folder },
  };
}

// The package's own unpacking leaves out the libraries except on Lambda, and lets one process start another's half-written file.
function unpack(folder: string): void {
  const inflated = (name: string): Buffer => brotliDecompressSync(readFileSync(join(PACKAGE, 'bin', `${name}.br`)));
  mkdirSync(packagePath('.cache'), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    writeFileSync(join(draft, 'chromium'), inflated('chromium'), { mode: 0o755 });
    for (const archive of ['al2023.tar', 'fonts.tar', 'swiftshader.tar'])
      execFileSync('tar', ['-xf', '-'], { cwd: draft, input: inflated(archive) });
    const fonts = `<fontconfig><dir>${folder}/fonts</dir><cachedir>${folder}/font-cache</cachedir></fontconfig>`;
    writeFileSync(join(draft, 'fonts.conf'), fonts);
    renameSync(draft, folder);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    const anotherProcessFinishedFirst = existsSync(folder);
    if (!anotherProcessFinishedFirst) throw error;
  }
}

import { cpSync } from 'node:fs';
import { basename } from 'node:path';
import { packagePath } from '../layers/assets.js';
import { InputError } from '../layers/errors.js';
import { openWeightStore } from '../layers/features/open-weight-store.js';
import { chooseSpec } from '../layers/networks/choose.js';
import { locateEmbedded } from '../layers/networks/embedded.js';
import { weightsOf } from '../layers/networks/locate-weights.js';
import { DEFAULT_BACKBONE, SMALL_BACKBONE } from '../layers/networks/presets.js';
import { familyOf } from '../layers/networks/registry.js';

/**
 * Embeds the default networks in int8. Their conversions are kept in `.cache/` for the next build. The Hub can refuse
 * any repository on any day, so the build goes on without one that it cannot download.
 */
export async function buildNetworks(): Promise<void> {
  for (const backbone of [SMALL_BACKBONE, DEFAULT_BACKBONE]) {
    try {
      await embed(backbone);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      console.error(`This build lacks ${backbone}, so the first run that needs it will download it. ${error.message}`);
    }
  }
}

async function embed(backbone: string): Promise<void> {
  const [network] = await chooseSpec({ backbone });
  const family = familyOf(network);
  const weights = weightsOf(
    network,
    openWeightStore({ cacheDir: packagePath('.cache') }, () => {}),
  );
  const used = new Set<string>();
  const converted: typeof weights.converted = async (name, convert) => {
    const path = await weights.converted(name, convert);
    used.add(path);
    return path;
  };
  for (const pooling of family.poolings)
    await family.buildWithMaps?.({ ...network, pooling }, { ...weights, converted });
  for (const path of used) cpSync(path, locateEmbedded(network.digest, basename(path)));
}

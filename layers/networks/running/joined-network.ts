import type { Frame } from '../../images/frame.js';
import type { Frames } from './frames.js';
import { decoderFor } from './frames.js';
import { ImageNetwork, type NetworkSettings, type Outcome } from './image-network.js';
import { joinOutcomes } from './outcomes.js';

/** What is the same for all the networks of a run. */
export interface RunOptions extends Pick<NetworkSettings, 'device' | 'threads' | 'sketches'> {
  /** Whether to give the first network's frame of each large file too. */
  readonly previews?: boolean;
  /** The frames of a later stage's networks, which are then cut from the same decoding. */
  readonly laterFrames?: readonly Frame[];
}

/** One network or several, side by side. */
export class JoinedNetwork {
  readonly frames: readonly Frame[];
  readonly decode: (file: Uint8Array) => Promise<Frames>;

  private constructor(
    readonly parts: readonly ImageNetwork[],
    private readonly previews: boolean,
    laterFrames: readonly Frame[],
  ) {
    this.frames = [...parts.map(({ frame }) => frame), ...laterFrames];
    this.decode = decoderFor(this.frames);
  }

  static async open(
    networks: readonly NetworkSettings[],
    { device, threads, sketches, previews = false, laterFrames = [] }: RunOptions = {},
  ): Promise<JoinedNetwork> {
    const parts: ImageNetwork[] = [];
    for (const settings of networks) parts.push(await ImageNetwork.open({ ...settings, device, threads, sketches }));
    return new JoinedNetwork(parts, previews, laterFrames);
  }

  async infer(decoded: readonly Frames[]): Promise<Outcome[]> {
    const byPart: Outcome[][] = [];
    for (const [at, part] of this.parts.entries()) byPart.push(await part.infer(decoded.map(({ each }) => each[at])));
    const { width, height } = this.parts[0].frame;
    return decoded.map(({ each, isLarge }, image): Outcome => {
      const outcome = byPart.length === 1 ? byPart[0][image] : joinOutcomes(byPart.map((outcomes) => outcomes[image]));
      if (outcome.error !== undefined) return outcome;
      if (each.length > this.parts.length) return { ...outcome, later: each.slice(this.parts.length) };
      const [data] = each;
      const hasPreview = this.previews && isLarge && data instanceof Uint8Array;
      return hasPreview ? { ...outcome, preview: { width, height, channels: 4, data } } : outcome;
    });
  }

  /** The length of the output, from a blank image. */
  async probe(): Promise<number> {
    let length = 0;
    for (const part of this.parts) length += (await part.probe()).length;
    return length;
  }

  async close(): Promise<void> {
    for (const { engine } of this.parts) await engine.close();
  }
}

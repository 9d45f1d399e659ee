import { sum } from '../collections.js';
import type { ImageError } from '../images/pixels.js';
import { ImageNetwork, type NetworkSettings, type Outcome, type Placement } from './image-network.js';

/** One file, as each network sees it. */
export type Frames = readonly (Uint8Array | ImageError)[];

/** One network or several, side by side. Those that want the same frame share its decoding. */
export class JoinedNetwork {
  readonly placement: Placement;
  /** For each network, the first that wants its frame. */
  private readonly decoders: readonly number[];

  private constructor(readonly parts: readonly ImageNetwork[]) {
    this.placement = (parts.find(({ placement }) => placement.gpuFault) ?? parts[0]).placement;
    const frames = parts.map(({ frame }) => JSON.stringify(frame));
    this.decoders = frames.map((frame) => frames.indexOf(frame));
  }

  static async open(settings: NetworkSettings): Promise<JoinedNetwork> {
    const parts = [await ImageNetwork.open(settings)];
    for (const other of settings.joined ?? [])
      parts.push(await ImageNetwork.open({ ...other, device: settings.device }));
    return new JoinedNetwork(parts);
  }

  async decode(file: Uint8Array): Promise<Frames> {
    const own = await Promise.all(
      this.parts.map((part, at) => (this.decoders[at] === at ? part.decode(file) : undefined)),
    );
    return this.decoders.map((decoder) => own[decoder] as Uint8Array | ImageError);
  }

  async infer(decoded: readonly Frames[]): Promise<Outcome[]> {
    const byPart: Outcome[][] = [];
    for (const [at, part] of this.parts.entries()) byPart.push(await part.infer(decoded.map((frames) => frames[at])));
    return byPart.length === 1 ? byPart[0] : decoded.map((_, image) => joinOutcomes(byPart.map((each) => each[image])));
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

function joinOutcomes(outcomes: readonly Outcome[]): Outcome {
  const made = outcomes.filter((outcome) => outcome.error === undefined);
  if (made.length < outcomes.length) return outcomes.find(({ error }) => error !== undefined) as Outcome;
  const widths = made.map(({ values }) => values.length);
  const values = new Float32Array(sum(widths));
  for (const [at, part] of made.entries()) values.set(part.values, sum(widths.slice(0, at)));
  return { values, widths, sketch: made[0].sketch };
}

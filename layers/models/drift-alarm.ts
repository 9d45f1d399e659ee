import type { Listener } from '../contracts/events.js';
import type { DriftCheck } from '../drift/check.js';
import type { Reference } from '../drift/reference.js';
import { DriftStream, WINDOW } from '../drift/stream.js';
import { messageOf } from '../errors.js';
import { commandLine } from '../wording.js';
import type { Classified } from './classification.js';
import type { Predictor } from './predictor.js';

export interface AlarmSetting {
  /** The model and the images, as `graft monitor` should be given them. */
  readonly model: string;
  readonly data?: string;
  readonly notify: Listener;
  /** Where the checks run. @default this thread */
  readonly thread?: { openStream(reference: Reference, classes: number): Pick<DriftStream, 'add'> };
}

// A stream's checks grow stricter, so lasting drift may escape one. An episode ends only when a window looks ordinary.
const ORDINARY_P_VALUE = 0.1;

export function describeDrift(subject: string, model: string, data: string = 'FOLDER'): string {
  const command = commandLine(['graft', 'monitor', model, data, '--out', 'drift-report']);
  return `${subject} differ from those that the model was tested on, so its scores may not hold for them. To see what has changed, run: ${command}`;
}

/** Checks the images that one version of a model labels, and says when an episode of drift begins and when it ends. */
export class DriftAlarm {
  isRaised: boolean = false;
  checks: number = 0;

  private constructor(
    private readonly stream: Pick<DriftStream, 'add'>,
    private readonly setting: AlarmSetting,
  ) {}

  /** Undefined for a model that has no reference. */
  static open({ model }: Predictor, setting: AlarmSetting): DriftAlarm | undefined {
    if (!model?.reference) return undefined;
    const { reference, labels } = model;
    const stream = setting.thread?.openStream(reference, labels.length) ?? new DriftStream(reference, labels.length);
    return new DriftAlarm(stream, setting);
  }

  /** A check that fails gives a warning, since labelling must go on. */
  async add({ observe }: Classified): Promise<void> {
    try {
      const observation = observe();
      const check = observation && (await this.stream.add(observation));
      if (check) this.take(check);
    } catch (error) {
      this.setting.notify({ type: 'warning', message: `A check for drift failed: ${messageOf(error)}` });
    }
  }

  private take({ found, pValue }: DriftCheck): void {
    const { model, data, notify } = this.setting;
    const wasRaised = this.isRaised;
    this.checks++;
    this.isRaised = found || (wasRaised && pValue < ORDINARY_P_VALUE);
    if (this.isRaised === wasRaised) return;
    const subject = `The last ${WINDOW} images`;
    if (found) notify({ type: 'warning', message: describeDrift(subject, model, data) });
    else notify({ type: 'note', message: `${subject} are again like those that the model was tested on.` });
  }
}

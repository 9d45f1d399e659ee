import type { Prediction } from '../models/interpreter.js';
import type { ServedModel } from './served-model.js';

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

const BUCKET_SECONDS: readonly number[] = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, Infinity];
// Any further classes share the empty label, so that no model or series of models can flood Prometheus.
const MAX_LABELS = 1000;

/** One metric in Prometheus's text format. */
class Metric {
  private readonly samples: Map<string, number> = new Map();

  constructor(
    private readonly name: string,
    private readonly type: 'counter' | 'gauge' | 'histogram',
    private readonly help: string,
  ) {}

  add(labels: Readonly<Record<string, string>>, amount: number = 1, suffix: string = ''): this {
    const pairs = Object.entries(labels).map(([name, value]) => `${name}="${escapeValue(value)}"`);
    const series = `${this.name}${suffix}{${pairs.join(',')}}`;
    this.samples.set(series, (this.samples.get(series) ?? 0) + amount);
    return this;
  }

  format(): string {
    const lines = [...this.samples].map(([series, value]) => `${series} ${value}\n`);
    return `# HELP ${this.name} ${this.help}\n# TYPE ${this.name} ${this.type}\n${lines.join('')}`;
  }
}

function escapeValue(value: string): string {
  return value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
}

/** What a server has done since it started. No label's value comes from a client. */
export class Metrics {
  private readonly requests: Metric = new Metric('graft_requests_total', 'counter', 'Requests that posted images.');
  private readonly seconds: Metric = new Metric('graft_request_duration_seconds', 'histogram', 'Time to answer those.');
  private readonly images: Metric = new Metric('graft_images_total', 'counter', 'Images, by what became of them.');
  private readonly labels: Metric = new Metric('graft_labels_total', 'counter', 'Labels given.');
  private readonly knownLabels: Set<string> = new Set();

  constructor() {
    // Prometheus cannot see the first increase of a series that did not start from 0.
    for (const outcome of ['labelled', 'unlabelled', 'unreadable']) this.images.add({ outcome }, 0);
  }

  countRequest(route: string, status: string, seconds: number): void {
    this.requests.add({ route, status });
    for (const bound of BUCKET_SECONDS)
      this.seconds.add({ route, le: bound === Infinity ? '+Inf' : String(bound) }, Number(seconds <= bound), '_bucket');
    this.seconds.add({ route }, seconds, '_sum').add({ route }, 1, '_count');
  }

  countImage({ prediction, predictions, reason, error }: Prediction & { readonly error?: string }): void {
    const given = predictions ?? (typeof prediction === 'string' ? [prediction] : []);
    // To a model of several labels, none at all may be the answer.
    const isWithheld = given.length === 0 && reason !== undefined;
    this.images.add({ outcome: error !== undefined ? 'unreadable' : isWithheld ? 'unlabelled' : 'labelled' });
    for (const label of given) {
      if (this.knownLabels.size < MAX_LABELS) this.knownLabels.add(label);
      this.labels.add({ label: this.knownLabels.has(label) ? label : '' });
    }
  }

  format({ version, alarm }: Pick<ServedModel, 'version' | 'alarm'>): string {
    const live = new Metric('graft_model_info', 'gauge', 'The live version.').add({ version });
    const drift = new Metric('graft_drift', 'gauge', '1 while the images differ from those that it was tested on.');
    const checks = new Metric('graft_drift_checks_total', 'counter', 'Windows of images checked for drift.');
    if (alarm) {
      drift.add({ version }, Number(alarm.isRaised));
      checks.add({ version }, alarm.checks);
    }
    const all = [this.requests, this.seconds, this.images, this.labels, live, drift, checks];
    return all.map((metric) => metric.format()).join('');
  }
}

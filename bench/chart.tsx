/** `npm run bench -- chart`: draws docs/error-against-time.svg from the first table of docs/performance.md. */
import { readFileSync, writeFileSync } from 'node:fs';
import { scaleLog } from 'd3-scale';
import type { VNode } from 'preact';
import { render } from 'preact-render-to-string';
import { packagePath } from '../layers/assets.js';

interface Result {
  readonly name: string;
  readonly milliseconds: number;
  /** In percent. */
  readonly error: number;
  readonly kind: 'preset' | 'cascade' | 'peer';
}

const SIZE = { width: 720, height: 400 } as const;
const PLOT = { left: 56, right: 670, top: 20, bottom: 350 } as const;
const COLOURS = { preset: '#1f8f63', cascade: '#3f6fd0', peer: '#b4551a', grid: '#e3e5e8', text: '#24292f' } as const;
const TIME_TICKS: readonly number[] = [1, 2, 5, 10, 20, 50, 100, 200, 500];
// A row's name, its time and its error, as in: | `--preset fast` | 4.1 ms | 9.8% |
const RESULT_ROW = /^\| (.+?) +\| +([\d.]+) ms\S* +\| +([\d.]+)%/gm;

function readResults(): Result[] {
  const [, firstSection] = readFileSync(packagePath('docs/performance.md'), 'utf8').split('\n## ');
  return [...firstSection.matchAll(RESULT_ROW)].map(([, name, milliseconds, error]) => ({
    name: name.replaceAll('`', '').replace('--preset ', ''),
    milliseconds: Number(milliseconds),
    error: Number(error),
    kind: name.includes('--cascade') ? 'cascade' : name.includes('--preset') ? 'preset' : 'peer',
  }));
}

function Chart({ results }: { readonly results: readonly Result[] }): VNode {
  const times = results.map(({ milliseconds }) => milliseconds);
  const least = Math.min(...times) / 1.8;
  const most = Math.max(...times) * 1.8;
  const x = scaleLog([least, most], [PLOT.left, PLOT.right]);
  const errors = results.map(({ error }) => error);
  const y = scaleLog([Math.min(...errors) / 1.3, Math.max(...errors) * 1.15], [PLOT.bottom, PLOT.top]);
  const presets = results
    .filter(({ kind }) => kind === 'preset')
    .map(({ milliseconds, error }) => `${x(milliseconds)},${y(error)}`);
  return (
    <svg xmlns="http://www.w3.org/2000/svg" {...SIZE} font-family="sans-serif" font-size="13" fill={COLOURS.text}>
      <title>Test error against time, for Graft's presets and cascades, and for other tools</title>
      <rect {...SIZE} fill="white" />
      {y.ticks().map((error) => (
        <g key={error} transform={`translate(0 ${y(error)})`}>
          <line x1={PLOT.left} x2={SIZE.width - 10} stroke={COLOURS.grid} />
          <text x={PLOT.left - 6} y="4" text-anchor="end">
            {error}%
          </text>
        </g>
      ))}
      {TIME_TICKS.filter((milliseconds) => milliseconds >= least && milliseconds <= most).map((milliseconds) => (
        <g key={milliseconds} transform={`translate(${x(milliseconds)} 0)`}>
          <line y1={PLOT.top} y2={PLOT.bottom} stroke={COLOURS.grid} />
          <text y={PLOT.bottom + 18} text-anchor="middle">
            {milliseconds} ms
          </text>
        </g>
      ))}
      <text x={SIZE.width / 2} y={SIZE.height - 10} text-anchor="middle">
        Time to predict one image (logarithmic)
      </text>
      <text transform={`translate(14 ${SIZE.height / 2}) rotate(-90)`} text-anchor="middle">
        Test error (logarithmic)
      </text>
      <polyline points={presets.join(' ')} fill="none" stroke={COLOURS.preset} stroke-width="2" />
      {results.map(({ name, milliseconds, error, kind }) => (
        <g key={name} transform={`translate(${x(milliseconds)} ${y(error)})`} fill={COLOURS[kind]}>
          <circle r="5" />
          <text {...(kind === 'cascade' ? { x: -9, y: 6, 'text-anchor': 'end' } : { x: 6, y: -8 })}>{name}</text>
        </g>
      ))}
    </svg>
  );
}

writeFileSync(packagePath('docs/error-against-time.svg'), `${render(<Chart results={readResults()} />)}\n`);

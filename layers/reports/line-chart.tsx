import { scaleLinear, scaleLog } from 'd3-scale';
import type { VNode } from 'preact';
import type { Point } from '../learning/ranking.js';

export interface Series {
  /** Shown in the legend. */
  readonly name?: string;
  readonly points: readonly Point[];
}

export interface Axis {
  readonly title: string;
  /** @default from 0, or on a logarithmic axis from the lowest value, to the highest */
  readonly domain?: readonly [number, number];
  readonly logarithmic?: boolean;
  readonly whole?: boolean;
}

interface ChartProps {
  readonly series: readonly Series[];
  readonly x: Axis;
  readonly y: Axis;
  /** Draws the line of chance. */
  readonly diagonal?: boolean;
  readonly dots?: boolean;
}

interface Scale {
  readonly place: (value: number) => number;
  readonly ticks: readonly number[];
}

const WIDTH = 480;
const HEIGHT = 320;
const LEFT = 54;
const RIGHT = 466;
const TOP = 10;
const BOTTOM = 276;

export const COLOURS: readonly string[] = [
  '#1f8f63',
  '#3f6fd0',
  '#e08a1e',
  '#d0503a',
  '#9460d0',
  '#2fb0c4',
  '#d868a8',
  '#8fa528',
  '#8c6a4a',
  '#808890',
];

export function LineChart({ series, x, y, diagonal, dots }: ChartProps): VNode {
  const points = series.flatMap((each) => each.points);
  const across = scaleOf(
    x,
    points.map(([value]) => value),
    [LEFT, RIGHT],
  );
  const up = scaleOf(
    y,
    points.map(([, value]) => value),
    [BOTTOM, TOP],
  );
  const at = ([a, b]: Point): string => `${across.place(a).toFixed(1)},${up.place(b).toFixed(1)}`;
  return (
    <>
      <svg class="chart" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} role="img" aria-label={`${y.title} against ${x.title}`}>
        {up.ticks.map((tick) => (
          <g transform={`translate(0 ${up.place(tick)})`}>
            <line x1={LEFT} x2={RIGHT} />
            <text x={LEFT - 8} y="4" text-anchor="end">
              {tick}
            </text>
          </g>
        ))}
        {across.ticks.map((tick) => (
          <text x={across.place(tick)} y={BOTTOM + 18} text-anchor="middle">
            {tick}
          </text>
        ))}
        <text x={(LEFT + RIGHT) / 2} y={HEIGHT - 4} text-anchor="middle">
          {x.title}
        </text>
        <text transform={`translate(12 ${(TOP + BOTTOM) / 2}) rotate(-90)`} text-anchor="middle">
          {y.title}
        </text>
        {diagonal && <line x1={LEFT} y1={BOTTOM} x2={RIGHT} y2={TOP} stroke-dasharray="5 4" />}
        {series.map((each, index) => (
          <g stroke={COLOURS[index]} fill={COLOURS[index]}>
            <polyline points={each.points.map(at).join(' ')} />
            {dots && each.points.map(([a, b]) => <circle cx={across.place(a)} cy={up.place(b)} r="3" />)}
          </g>
        ))}
      </svg>
      <ul class="legend">
        {series.map(
          ({ name }, index) =>
            name && (
              <li>
                <i style={{ background: COLOURS[index] }} />
                {name}
              </li>
            ),
        )}
      </ul>
    </>
  );
}

function scaleOf({ domain, logarithmic, whole }: Axis, values: readonly number[], range: readonly number[]): Scale {
  const highest = values.reduce((a, b) => Math.max(a, b), 0);
  if (logarithmic)
    return { place: scaleLog([Math.min(...values) / 1.3, highest * 1.3], range), ticks: [...new Set(values)] };
  const place = scaleLinear(domain ?? [0, highest || 1], range).nice(5);
  return { place, ticks: place.ticks(5).filter((tick) => !whole || Number.isInteger(tick)) };
}

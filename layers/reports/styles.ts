/** The colours of evidence, which differ also to those who cannot tell red from green. */
export const HEAT = { against: [30, 110, 255], some: [255, 214, 0], most: [240, 40, 20] } as const;

const UPRIGHT =
  'display: inline-block; max-height: 130px; overflow: hidden; text-overflow: ellipsis; writing-mode: vertical-rl; rotate: 180deg;';

export const STYLES: string = `
:root { color-scheme: light dark; --page: #f7f7f4; --card: #fff; --ink: #1d2420; --soft: #5d6862; --line: #e0e3dd;
  --right: 22 122 84; --wrong: 188 56 36; --doubt: 143 94 0; --notice: #fdf5df; }
@media (prefers-color-scheme: dark) { :root { --page: #141816; --card: #1d2320; --ink: #e8ece9; --soft: #9ca8a1;
  --line: #323b36; --right: 52 168 120; --wrong: 234 118 96; --doubt: 226 178 72; --notice: #332d19; } }
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { max-width: 1080px; margin: auto; padding: 36px 20px 72px; }
:focus-visible { outline: 2px solid rgb(var(--right)); outline-offset: 1px; }
h1 { margin: 0; font-size: 30px; line-height: 1.2; }
h2 { margin: 0 0 4px; font-size: 19px; }
h3 { margin: 20px 0 4px; font-size: 15px; }
small, .lead, .brand { color: var(--soft); }
.brand { margin: 0 0 4px; font-size: 12px; font-weight: 600; letter-spacing: .09em; text-transform: uppercase; }
.lead { margin: 2px 0 14px; }
section, .score { background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
section { margin-top: 16px; padding: 20px; min-width: 0; }
.caution { margin: 12px 0 0; padding: 14px 18px; border-radius: 10px; background: var(--notice); font-size: 17px; font-weight: 600; }
#answer { --tone: var(--doubt); margin-bottom: 16px; border: 2px solid rgb(var(--tone)); border-left-width: 10px; font-size: 16px; }
#answer.good { --tone: var(--right); }
#answer.bad { --tone: var(--wrong); background: color-mix(in srgb, rgb(var(--tone)) 8%, var(--card)); }
#answer h2 { color: rgb(var(--tone)); font-size: 23px; line-height: 1.3; }
#answer:not(.good) ~ .scores b { color: inherit; }
#answer p { margin: 10px 0 0; }
#findings { background: var(--notice); }
#findings ul { margin: 6px 0 0; padding-left: 20px; }
.scores, .pair, .gallery { display: grid; gap: 0 16px; }
.scores { grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 16px; margin-top: 20px; }
.score { padding: 14px 18px; }
.score b { display: block; font-size: 30px; line-height: 1.25; }
.score p { margin: 6px 0 0; font-size: 13px; line-height: 1.35; }
.measures { margin: 12px 0 0; padding: 0; font-size: 13px; list-style: none; }
.measures small { margin-left: 6px; font-size: inherit; }
.range { display: block; }
.score:first-child b, .right { color: rgb(var(--right)); }
.wrong { color: rgb(var(--wrong)); }
.pair { grid-template-columns: repeat(auto-fit, minmax(min(420px, 100%), 1fr)); }
.scroll { max-height: 760px; margin: 0; overflow: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 10px; border-bottom: 1px solid var(--line); text-align: left; }
/* A column is as wide as its longest word, and only a word such as a long path is broken. */
th, td:not(.number) { max-width: min(50vw, 640px); overflow-wrap: break-word; }
thead th { position: sticky; top: 0; background: var(--card); color: var(--soft); font-size: 13px; }
.number { text-align: right; white-space: nowrap; }
th.number { white-space: normal; }
.bar { display: inline-block; width: min(110px, 9vw); height: 7px; margin-right: 10px; border-radius: 4px;
  background: linear-gradient(90deg, rgb(var(--right)) var(--share), var(--line) 0); }
.bar + span { display: inline-block; width: 3.6em; }
.matrix { width: auto; margin: auto; border-collapse: separate; border-spacing: 2px; }
.matrix th { position: static; max-width: 170px; padding: 4px 8px; border: 0; color: var(--soft); font-size: 13px;
  text-align: right; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.matrix thead th { text-align: center; vertical-align: bottom; }
.matrix .upright { ${UPRIGHT} }
.matrix td { width: 72px; min-width: 42px; height: 46px; padding: 0; border: 0; border-radius: 5px;
  background: var(--page); line-height: 1.15; text-align: center; white-space: nowrap; }
.matrix td b, .matrix td small { display: block; color: inherit; }
.matrix td small { font-size: 11px; }
.matrix .none { color: var(--soft); }
.heatmap { display: block; width: min(100%, 520px); margin: auto; background: var(--page); }
.chart { width: 100%; font-size: 12px; }
.chart text { fill: var(--soft); }
.chart line { stroke: var(--line); }
.chart polyline { fill: none; stroke-width: 2; stroke-linejoin: round; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 6px 0 0; padding: 0; font-size: 13px; list-style: none; }
.legend i { display: inline-block; width: 14px; height: 3px; margin-right: 6px; vertical-align: middle; }
.gallery { grid-template-columns: repeat(auto-fill, minmax(140px, 1fr)); gap: 16px; }
.picture { margin: 0; min-width: 0; font-size: 13px; line-height: 1.35; }
.picture img { display: block; width: 100%; margin-bottom: 6px; aspect-ratio: 1; object-fit: contain;
  border-radius: 6px; background: var(--page); }
.heated { position: relative; }
.heated .heat { display: none; position: absolute; inset: 0; margin: auto; aspect-ratio: auto; object-fit: fill;
  border-radius: 0; background: none; }
main:has(#heat:checked) .heated:not(:hover) .heat { display: block; }
main:has(#heat:checked) .heated:not(:hover) img:first-child { filter: grayscale(1); }
.heat-toggle { display: flex; flex-wrap: wrap; gap: 4px 20px; align-items: baseline; margin: 0 0 14px; }
.heat-toggle label { font-weight: 600; cursor: pointer; }
.heat-toggle i { display: inline-block; width: 96px; height: 8px; margin: 0 4px; border-radius: 4px;
  background: linear-gradient(90deg, rgb(${HEAT.against}), #999, rgb(${HEAT.some}), rgb(${HEAT.most})); }
.picture figcaption > * { display: block; }
.picture small { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
dl { display: grid; grid-template-columns: fit-content(45%) minmax(0, 1fr); gap: 5px 28px; margin: 8px 0 0; }
dt { color: var(--soft); }
dd { margin: 0; }
@media (max-width: 520px) {
  main { padding: 24px 12px 48px; }
  section { padding: 16px 12px; }
  #answer h2 { font-size: 19px; }
  .score { padding: 12px; }
  .measures small { display: block; margin: 0 0 6px; }
  table { font-size: 13px; }
  th, td { padding: 6px 5px; }
  .chart { font-size: 15px; }
  .scroll .bar { display: none; }
  #rule .number { white-space: normal; overflow-wrap: normal; }
  #classes th:first-child:nth-last-child(7) ~ th { padding: 6px 0; writing-mode: vertical-rl; }
  #classes td:first-child:nth-last-child(7) ~ td { padding: 6px 3px; }
  .matrix td { min-width: 36px; }
  .matrix th { max-width: 110px; padding: 4px; }
  .matrix thead span { ${UPRIGHT} }
}
@media print { .scroll { max-height: none; } .picture, .chart { break-inside: avoid; } }
`;

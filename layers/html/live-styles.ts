/** The styles that the interactive pages add to the report's. */
export const LIVE_STYLES: string = `
a { color: rgb(var(--right)); }
button, select, input[type=text] { padding: 6px 12px; border: 1px solid var(--line); border-radius: 7px; background: var(--card);
  color: inherit; font: inherit; }
button { cursor: pointer; text-align: left; }
button:hover:enabled { border-color: var(--soft); }
button:disabled { opacity: .45; cursor: default; }
button[aria-pressed=true] { border-color: rgb(var(--right)); background: rgb(var(--right) / .14); }
button.main { border-color: transparent; background: rgb(var(--right)); color: var(--card); font-weight: 600; }
kbd { margin-right: 7px; padding: 0 5px; border: 1px solid; border-radius: 4px; font: 600 11px/1.6 system-ui, sans-serif;
  white-space: nowrap; }
code { font-size: 13px; }
.buttons { display: flex; flex-wrap: wrap; gap: 6px; align-items: center; margin: 8px 0; }
.notice { margin: 12px 0; padding: 10px 14px; border-radius: 8px; background: var(--notice); }
.failure { position: sticky; top: 8px; z-index: 1; border: 1px solid rgb(var(--wrong)); }

.drop { padding: 32px 20px; border: 2px dashed var(--soft); text-align: center; }
.drop.over { border-color: rgb(var(--right)); background: rgb(var(--right) / .1); }
.drop .buttons { justify-content: center; margin: 0; }
.drop .wrong { margin: 14px 0 0; }
.camera video { display: block; width: min(100%, 320px); aspect-ratio: 4 / 3; margin: 14px auto 10px; border-radius: 8px;
  background: var(--line); }
.drop + .heat-toggle { margin: 16px 0 0; }
.answer { display: grid; grid-template-columns: minmax(0, 320px) minmax(0, 1fr); gap: 12px 28px; }
.answer .notice { margin-top: 4px; }
.answer td { padding: 4px 0; }
.answer .bar { width: min(320px, 26vw); }

main:has(.review) { max-width: 1800px; padding: 12px 20px 40px; }
.review button:has(kbd) { display: inline-flex; align-items: center; }
.review kbd { flex: none; }
.review header, .review .scores { display: flex; flex-wrap: wrap; gap: 8px; align-items: stretch; }
.review header > :first-child { flex: 1 1 140px; align-self: center; }
.review h1 { font-size: 24px; }
.review .brand { margin: 0; }
.review .scores { flex: 5 1 680px; margin-top: 0; justify-content: end; }
.review .score { flex: 3 1 240px; padding: 6px 14px; line-height: 1.35; }
.review .score:last-child { display: flex; flex: 0 1 auto; flex-wrap: wrap; gap: 2px 10px; align-items: center; }
.review #change { flex-grow: 12; }
.review #change b { display: block; margin: 0; }
.review .score b { display: inline; margin-left: 8px; font-size: 20px; }
.review .score small { display: block; }
.review .notice { margin: 8px 0; padding: 6px 14px; font-size: 13px; }
.review footer { font-size: 13px; }
.failures { position: fixed; inset: auto 12px 4px; z-index: 1; max-width: 900px; margin: auto; }
.review .failure { font-size: 15px; box-shadow: 0 2px 12px rgb(0 0 0 / .25); }
.lists { margin: 10px 0 0; }
.review section { margin-top: 8px; padding: 10px 16px 16px; }
.list-head { display: flex; flex-wrap: wrap; gap: 0 16px; justify-content: space-between; align-items: baseline; margin-bottom: 8px; }
.list-head .lead { flex: 1 1 600px; margin: 0; }
.list-head small { min-width: 9em; min-height: 1.5em; font-weight: 600; text-align: right; }
.workspace { display: grid; grid-template-columns: clamp(340px, 33%, 620px) minmax(0, 1fr); gap: 20px; align-items: start; }
.workspace.large { grid-template-columns: minmax(0, 1fr) 260px; }
.workspace:has(.no-image) { display: block; }
.no-image:not(:focus-within) { position: absolute; width: 1px; height: 1px; overflow: hidden; opacity: 0; }
.no-image #labels, .no-image #hint { display: none; }
.focus { position: sticky; top: 8px; }
.decisions { display: grid; grid-template-columns: minmax(0, 1fr) 140px; gap: 6px; margin-bottom: 8px; }
.decisions button { min-height: 36px; padding-block: 0; line-height: 1.1; }
.decisions .main { grid-column: 1 / -1; }
.focus > .picture { font-size: 14px; }
.focus > .picture img { aspect-ratio: auto; height: clamp(170px, 100vh - 480px, 460px); }
.focus > .picture figcaption { min-height: 2.7em; }
.large .focus > .picture img { height: max(170px, 100vh - 300px); }
.focus .gallery { grid-template-columns: repeat(3, 1fr); gap: 8px; margin-top: 8px; }
.focus h2 { margin-top: 20px; font-size: 15px; }
.sides, #found-labels:not([hidden]) { display: grid; gap: 4px; margin: 6px 0; }
.sides button { border-color: rgb(var(--wrong)); }
.picker { scroll-margin: 8px; }
.picker input { width: 100%; margin-top: 4px; }
.picker .buttons { margin: 6px 0 2px; gap: 4px; }
.picker button, .tools button { padding: 4px 9px; }
.picker [aria-selected=true] { border-color: rgb(var(--right)); background: rgb(var(--right) / .14); }
#labels small { display: inline-block; min-width: 2.3em; }
.ticks span::before { content: ""; display: inline-block; width: 12px; height: 12px; margin-right: 5px; vertical-align: -1px;
  border: 1px solid var(--soft); border-radius: 2px; }
.ticks [aria-pressed=true] span::before { background: rgb(var(--right)); box-shadow: inset 0 0 0 1px var(--card); }
.tools { font-size: 14px; }
.filters { margin: 0 0 6px; }
.filters select, .filters input { flex: 0 1 220px; min-width: 0; max-width: 100%; }
.cards > .buttons { margin: 0 0 8px; }
.cards .gallery { grid-template-columns: repeat(auto-fill, minmax(max(104px, 14%), 1fr)); gap: 4px; }
.card { padding: 3px; border: 3px solid transparent; align-self: start; min-width: 0; scroll-margin: 8px 48px; }
.card[aria-current=true] { border-color: var(--ink) !important; }
.card[aria-pressed=true] figcaption::before { content: "selected"; font-weight: 600; }
.card .picture { font-size: 12px; }
.card .picture img { aspect-ratio: 4 / 3; margin-bottom: 3px; }
.card small { display: none; }
.card.decided img { opacity: .4; }
[inert] { opacity: .5; }
@media (max-width: 720px) {
  .answer { grid-template-columns: minmax(0, 1fr); }
  main:has(.review) { padding: 8px 8px 32px; font-size: 14px; }
  .review section { padding: 8px 10px; }
  .review .score:last-child { flex-grow: 1; }
  .lists { gap: 4px; }
  .lists button, .cards > .buttons button { padding: 5px 8px; }
  .list-head small { text-align: left; }
  .filters select, .filters input { flex: 1 1 150px; }
  /* The cards become one strip above the current image, so that both are in view with its labels. */
  .workspace, .workspace.large { display: flex; flex-direction: column; gap: 0; align-items: stretch; }
  .browse { order: -1; }
  .focus { position: static; }
  .focus > .picture img { height: clamp(150px, 100vh - 520px, 320px); }
  .cards .gallery { display: flex; grid-template-columns: none; margin-bottom: 8px; overflow-x: auto; }
  .card { flex: 0 0 108px; }
}
@media (hover: none) and (pointer: coarse) { kbd { display: none; } }
`;

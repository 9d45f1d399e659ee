/** What the manual's `sh` and `js` samples must print and write, when `scans/` has ten zeros and ten ones. */

interface SampleOutput {
  readonly language: 'sh' | 'js';
  /** Text that only this sample holds, on whichever page. */
  readonly text: string;
  /** Each must match its standard output. */
  readonly prints: readonly RegExp[];
  /** What files hold afterwards. */
  readonly writes?: Readonly<Record<string, RegExp>>;
}

const ALL_RIGHT = /^Accuracy +100\.0% +\(95% interval/m;
const printsRun = (run: string) => [
  ALL_RIGHT,
  new RegExp(`^Model: +${run}/model\\.json\nReport: ${run}/report\\.html$`, 'm'),
];

/** The recipes for other formats need files of those formats, so test/datasets/recipes.test.ts runs them. */
export const RECIPES = { cub: "to 'cub.csv'", pixelColumns: "to 'digits.parquet'", pixelCell: "to 'faces.parquet'" };

/** They run in this order, in one folder that already has `runs/digits`. */
export const SAMPLE_OUTPUTS: readonly SampleOutput[] = [
  {
    language: 'sh',
    text: 'graft predict runs/digits scans/ --out labels.csv',
    prints: [...printsRun('runs/digits'), /^Wrote 20 rows to labels\.csv\nWrote 20 rows to heat-maps\.html$/m],
    writes: { 'labels.csv': /^origin,prediction,.*\n(.*scans\/(one|zero)\/\d\.png,\2,.*\n){20}$/ },
  },
  {
    language: 'sh',
    text: 'graft train scans/ --out runs/scans',
    prints: [/^Trained on 16 images .* and tested on 4\.$/m, ...printsRun('runs/scans')],
  },
  {
    language: 'sh',
    text: 'graft evaluate runs/scans',
    prints: [/^Tested on 20 images\.$/m, ALL_RIGHT, /was trained on 16 of these 20 images/],
  },
  {
    language: 'js',
    text: "import { predict, train } from 'graft-vision'",
    prints: [/^1\n(.*scans\/(one|zero)\/\d\.png \2\n){20}$/],
  },
  { language: 'js', text: 'onEvent: (event) => console.error(event)', prints: [/^1 .*runs\/scans-2\n$/] },
  {
    language: 'sh',
    text: '--tune --out runs/tuned',
    prints: [/^Backbone .* Log loss .*\n(.* px, .* ± .*\n){2,}\n/m, ...printsRun('runs/tuned')],
  },
  {
    language: 'sh',
    text: '--out runs/grid',
    prints: [/^Backbone .* Accuracy .*\n(.* (96|128) px, \w+ +(0\.01|0\.1) .*\n){4}\n/m, ...printsRun('runs/grid')],
  },
  {
    language: 'sh',
    text: 'graft rollback runs/weekly',
    prints: [/^Version .* State\n(\w{16}) .* -\n\w{16} .* live\nVersion \1 of runs\/weekly is now live\.\n$/m],
  },
  {
    language: 'sh',
    text: 'graft images scans/ --sample',
    prints: [/^Wrote 1?\d rows to sheet\.html\nWrote 20 rows to images\.parquet\n$/],
  },
  { language: 'js', text: 'readImages(', prints: [/^(file:.*scans\/(one|zero)\/\d\.png 28 28 2352\n){20}$/] },
  {
    language: 'sh',
    text: 'graft train features.parquet',
    prints: [/^Wrote 20 rows to features\.parquet$/m, /^Trained on 16 rows /m, ...printsRun('runs/from-table')],
  },
  {
    language: 'sh',
    text: 'graft explain runs/digits scans/ --out sheet.html',
    prints: [/^Wrote 20 rows to sheet\.html\n$/],
    writes: { 'sheet.html': /class="heat"/ },
  },
  { language: 'js', text: "loadModel('runs/digits'", prints: [/^one\n$/] },
  {
    language: 'js',
    text: "['scans/zero/', 'scans/one/0.png'",
    prints: [/^(.*scans\/zero\/\d\.png zero\n){10}.*scans\/one\/0\.png one\n2 one\n$/],
  },
  {
    language: 'sh',
    text: 'scans/ --top-k 5',
    prints: [/^prediction +probability +origin\n(.*% +scans\/\w+\/\d\.png +([^%\n]+%, ){4}[^%\n]+%\n){20}$/],
  },
  {
    language: 'sh',
    text: 'graft export runs/digits --out model.onnx',
    prints: [/^Wrote model\.onnx \([\d.]+ MB\) from version \w{16}, for RGB images of (\d+) × \1 pixels\n$/],
  },
  {
    language: 'sh',
    text: '--web site/digits',
    prints: [/^Wrote site\/digits \([\d.]+ MB\) from version \w{16}\. .* --directory site\/digits\n$/],
    writes: { 'site/digits/metadata.json': /one.*zero/s },
  },
  { language: 'js', text: 'await serve(', prints: [/prediction: 'one',\s+probability: \{ one: 0\.9/] },
  {
    language: 'sh',
    text: '--model digit=runs/digits',
    prints: [/^label +count.*\n(.*\n){2}$/, /^one +10$/m, /^zero +10$/m],
  },
  {
    language: 'js',
    text: 'registerModels(',
    prints: [/^\[\n(\s+\{\s+origin: '.*scans\/(one|zero)\/\d\.png',\s+label: '\2'\s+\},?\n){20}\]\n$/],
  },
  {
    language: 'js',
    text: "from 'graft-vision/cdk'",
    prints: [/^$/],
    writes: { 'cdk.out/Vision.template.json': /^(?=.*AWS::StepFunctions::StateMachine)(?=.*our-photos)/s },
  },
];

import { render, type VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { ExplanationAnswer, Health } from '../../contracts/endpoint.js';
import { messageOf } from '../../errors.js';
import { HeatToggle } from '../../reports/components.js';
import { counted } from '../../wording.js';
import { ask, root } from '../requests.js';
import { Answer, type Attempt } from '../try-it/answer.js';
import { DropZone } from '../try-it/drop-zone.js';

type Outcome = Pick<Attempt, 'row' | 'failure'>;

interface CardProps {
  readonly attempt: Attempt;
  readonly explain: (file: File, label?: string) => Promise<Outcome>;
}

const CHECK_MS = 1000;

// Images are sent one at a time, so that a whole folder does not fill the server's queue.
let queue: Promise<void> = Promise.resolve();

function App(): VNode {
  const [health, setHealth] = useState<Health>();
  const [attempts, setAttempts] = useState<readonly Attempt[]>([]);
  const [hasHeat, setHasHeat] = useState(false);
  const nextKey = useRef(0);
  const refresh = (): Promise<void> => ask<Health>('health').then(setHealth, () => {});
  useEffect(() => {
    const watch = (): void => void refresh().then(() => setTimeout(watch, CHECK_MS));
    watch();
  }, []);

  const explain = async (file: File, label?: string): Promise<Outcome> => {
    const query = new URLSearchParams({ name: file.name, topK: '5', ...(label !== undefined && { for: label }) });
    const outcome = await ask<ExplanationAnswer[]>(`explain?${query}`, { method: 'POST', body: file }).then(
      ([row]): Outcome => ({ row }),
      (error: unknown): Outcome => ({ failure: messageOf(error) }),
    );
    if (outcome.row?.overlays?.length) setHasHeat(true);
    // If the model has changed meanwhile, this removes the card before it can show the answer.
    await refresh();
    return outcome;
  };
  const add = (files: readonly File[]): void => {
    const added = files.map((file) => ({ key: nextKey.current++, file }));
    setAttempts((all) => [...added, ...all]);
  };

  return (
    <>
      <p class="brand">Graft model</p>
      <h1>{health?.model}</h1>
      <p class="lead">
        {health && describe(health)} Programs can <code>POST /predict</code>: see the{' '}
        <a href="openapi.json">OpenAPI description</a>.
      </p>
      {health?.warning && <p class="notice">{health.warning}</p>}
      <DropZone privacy="They go to this server alone, which keeps none." onFiles={add} />
      {hasHeat && <HeatToggle isOn />}
      {attempts.map((each) => (
        <Card key={`${health?.modelVersion} ${each.key}`} attempt={each} explain={explain} />
      ))}
    </>
  );
}

/** One version's answer for one image. Another version gets a new card, which asks again. */
function Card({ attempt, explain }: CardProps): VNode {
  const [label, setLabel] = useState<string>();
  const [outcome, setOutcome] = useState<Outcome>();
  useEffect(() => {
    let isWanted = true;
    queue = queue.then(async () => {
      if (isWanted) setOutcome(await explain(attempt.file, label));
    });
    return (): void => {
      isWanted = false;
    };
  }, [label]);
  return <Answer attempt={{ ...attempt, ...outcome }} onChoose={setLabel} />;
}

function describe({ labels, multiLabel, modelVersion }: Health): string {
  const classes = multiLabel
    ? `${counted(labels?.length ?? 0, 'label')}, any number for each image. `
    : labels && `${counted(labels.length, 'class', 'classes')}. `;
  return `${classes ?? ''}Version ${modelVersion}.`;
}

render(<App />, root());

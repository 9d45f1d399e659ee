import type { ComponentChildren, VNode } from 'preact';
import { render } from 'preact-render-to-string';
import { STYLES } from './styles.js';

// Whatever a file or class is named, the page can run nothing and fetch nothing.
const POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

/** A whole HTML document that needs no other file. */
export function renderPage(title: string, body: ComponentChildren): string {
  const page = (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content={POLICY} />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="generator" content="Graft" />
        <link rel="icon" href="data:," />
        <title>{title}</title>
        <style dangerouslySetInnerHTML={{ __html: STYLES }} />
      </head>
      <body>
        <main>{body}</main>
      </body>
    </html>
  );
  return `<!doctype html>\n${render(page)}\n`;
}

interface SectionProps {
  readonly id: string;
  readonly title: string;
  readonly lead?: ComponentChildren;
  readonly children?: ComponentChildren;
}

export function Section({ id, title, lead, children }: SectionProps): VNode {
  return (
    <section id={id}>
      <h2>{title}</h2>
      {lead && <p class="lead">{lead}</p>}
      {children}
    </section>
  );
}

interface TableProps {
  readonly columns: readonly string[];
  /** How many columns, from the left, hold text. The rest hold numbers. @default 1 */
  readonly text?: number;
  readonly rows: readonly (readonly ComponentChildren[])[];
}

export function Table({ columns, text = 1, rows }: TableProps): VNode {
  const align = (column: number): string | undefined => (column < text ? undefined : 'number');
  return (
    <div class="scroll">
      <table>
        <thead>
          <tr>
            {columns.map((name, column) => (
              <th class={align(column)}>{name}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((cells) => (
            <tr>
              {cells.map((cell, column) => (
                <td class={align(column)}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

interface PictureProps {
  readonly origin: string;
  readonly thumbnail?: Uint8Array;
  readonly children?: ComponentChildren;
}

export function Picture({ origin, thumbnail, children }: PictureProps): VNode {
  const name = origin.split(/[\\/]/).at(-1);
  return (
    <figure class="picture">
      {thumbnail && <img src={`data:image/jpeg;base64,${Buffer.from(thumbnail).toString('base64')}`} alt={name} />}
      <figcaption>
        {children}
        <small title={origin}>{name}</small>
      </figcaption>
    </figure>
  );
}

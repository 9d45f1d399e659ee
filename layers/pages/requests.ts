/** The server's answer to a request that it did not carry out. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

/** Asks the page's own server. A failure's message is for the user. */
export async function ask<T>(path: string, init?: RequestInit): Promise<T> {
  const response = await fetch(path, init).catch(() => {
    throw new Error('Graft does not answer, so that was not done. Start it again, and open the link that it shows.');
  });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}

export function post<T>(path: string, body: unknown = {}): Promise<T> {
  return ask(path, { method: 'POST', headers: { 'Content-Type': 'application/json' }, body: JSON.stringify(body) });
}

export function root(): HTMLElement {
  return document.querySelector('main') as HTMLElement;
}

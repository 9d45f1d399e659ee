import type { Listener } from '../contracts/events.js';

const MOST_LINES = 10;
const PERIOD_MS = 3_600_000;

/** Logs why requests were refused. Any site can cause these, so each hour has only a few lines, and none twice. */
export function makeRefusalLog(notify: Listener): (reason: string) => void {
  const logged = new Set<string>();
  let periodEnd = 0;
  return (reason: string): void => {
    if (Date.now() >= periodEnd) {
      logged.clear();
      periodEnd = Date.now() + PERIOD_MS;
    }
    if (logged.has(reason) || logged.size === MOST_LINES) return;
    logged.add(reason);
    const ending = logged.size === MOST_LINES ? ' No more refusals are logged for up to an hour.' : '';
    notify({ type: 'warning', message: `A request was refused. ${reason}${ending}` });
  };
}

import type { State, TimeSeries } from '../api.js';

/** The stream pings every 2 s, so this much silence means that the link is dead. */
const SILENCE_MS = 10_000;
const RETRY_MS = 1_000;

type Query = Record<string, string | number | undefined>;

export interface Frame {
  state: State;
  series: TimeSeries;
}

/** Calls the API; with a body it posts. Rejects with the server's own words. */
export async function call<Answer>(path: string, query: Query = {}, body?: object): Promise<Answer> {
  const url = new URL(`api/${path}`, location.href);
  for (const [name, value] of Object.entries({ ...query, ...(path === 'state' && { idle: true }) }))
    if (value !== undefined) url.searchParams.set(name, String(value));
  const json = { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
  const request = body && { method: 'POST', ...(body instanceof Blob ? { body } : json) };
  const response = await fetch(url, request).catch(() => {
    throw new Error('the console cannot be reached.');
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

/**
 * Follows the event stream while the tab is visible. Frames that come faster than `periodMs` are
 * dropped unparsed.
 */
export function follow(periodMs: number, onFrame: (frame: Frame) => void, onLost: () => void): void {
  let source: EventSource | undefined;
  let [series, state] = ['', ''];
  let [watchdog, due, shownMs] = [0, 0, -Infinity];
  const show = (): void => {
    [due, shownMs] = [0, performance.now()];
    onFrame({ state: JSON.parse(state), series: JSON.parse(series) });
  };
  const expect = (delayMs: number, otherwise: () => void): void => {
    clearTimeout(watchdog);
    watchdog = setTimeout(otherwise, delayMs);
  };
  const lose = (): void => {
    source?.close();
    clearTimeout(due);
    due = 0;
    onLost();
    expect(RETRY_MS, connect);
  };
  const connect = (): void => {
    source?.close();
    if (document.hidden) return clearTimeout(watchdog);
    source = new EventSource(new URL('api/events?idle=true', location.href));
    source.addEventListener('error', lose);
    source.addEventListener('ping', () => expect(SILENCE_MS, lose));
    source.addEventListener('history', ({ data }) => (series = data));
    source.addEventListener('state', ({ data }) => {
      state = data;
      due ||= setTimeout(show, shownMs + periodMs - performance.now());
      expect(SILENCE_MS, lose);
    });
    expect(SILENCE_MS, lose);
  };
  document.addEventListener('visibilitychange', connect);
  connect();
}

/** Runs `work` once at a time; calls that come meanwhile become one more run. */
export function coalesced(work: () => Promise<void>): () => Promise<void> {
  let [running, again] = [false, false];
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await work();
      }
    } finally {
      running = false;
    }
  };
}

/** @import { History, State } from '../api.js' */

/** The stream pings every 2 s, so this much silence means that the link is dead. */
const SILENCE_MS = 10_000;
const RETRY_MS = 1_000;

/**
 * Calls the API; with a body it posts. Rejects with the server's own words.
 * @param {string} path
 * @param {Record<string, string | number | undefined>} query
 * @param {object} [body]
 */
export async function call(path, query = {}, body) {
  const url = new URL(`api/${path}`, location.href);
  for (const [name, value] of Object.entries(query))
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
 * @param {number} periodMs
 * @param {(state: State, history: History) => void} onFrame
 * @param {() => void} onLost
 */
export function follow(periodMs, onFrame, onLost) {
  /** @type {EventSource | undefined} */
  let source;
  let [history, state] = ['', ''];
  let [watchdog, due, shownMs] = [0, 0, -Infinity];
  const show = () => {
    [due, shownMs] = [0, performance.now()];
    onFrame(JSON.parse(state), JSON.parse(history));
  };
  const expect = (/** @type {number} */ delayMs, /** @type {() => void} */ otherwise) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(otherwise, delayMs);
  };
  const lose = () => {
    source?.close();
    clearTimeout(due);
    due = 0;
    onLost();
    expect(RETRY_MS, connect);
  };
  const connect = () => {
    source?.close();
    if (document.hidden) return clearTimeout(watchdog);
    source = new EventSource(new URL('api/events', location.href));
    source.addEventListener('error', lose);
    source.addEventListener('ping', () => expect(SILENCE_MS, lose));
    source.addEventListener('history', ({ data }) => (history = data));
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
export function coalesced(/** @type {() => Promise<void>} */ work) {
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

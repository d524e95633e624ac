// The header, the notice and the timeline.
import type { State } from '../api.js';
import type { Session } from './session.js';
import { byId, el, patch, setText } from './dom.js';

const LAST_SEEN = 'Anything shown is the last that was heard.';

const STATUSES: Record<State['status'] | 'lost', [label: string, notice?: string]> = {
  running: ['Live'],
  paused: ['Paused'],
  finished: ['Finished'],
  recording: ['Recording'],
  waiting: [
    'Waiting',
    'No slot has been heard yet. The network may be starting, or have another --network name.',
  ],
  silent: ['Network silent', `Slots have stopped coming. ${LAST_SEEN}`],
  disconnected: [
    'Network away',
    `NATS cannot be reached; still trying. Start a network with "cellhaul up". ${LAST_SEEN}`,
  ],
  lost: ['Console away', `The console cannot be reached; still trying. ${LAST_SEEN}`],
};

const UNSTARTED = 'No slot has run yet. Press Step to run one, or Resume to let them run.';

/** The delivery policy of the slot shown. A plan is known only for the present. */
function showPolicies({ shown, source, cursor }: Session): void {
  const now = source?.state;
  const delivery = shown?.slot === null ? now?.upcoming?.deliveryPolicy : shown?.deliveryPolicy;
  const named = [
    ['Delivery', delivery],
    [cursor === undefined ? 'Placement' : 'Placement now', now?.plan?.policy],
  ].filter(([, policy]) => policy);
  patch(
    byId('in-force'),
    named.map(([what, policy], index) =>
      el('span', {}, `${index ? ' · ' : ''}${what} `, el('b', {}, policy)),
    ),
  );
}

/** Gives whether what is shown is current, or was asked for by its slot. */
export function showStatus(session: Session): boolean {
  const { source, shown, cursor, isRecording } = session;
  const status = session.lost || !source ? 'lost' : source.state.status;
  const [label, trouble] = STATUSES[status];
  const held = cursor !== undefined && !isRecording;
  // With the console or NATS away, the trouble is all that is known.
  const reasons = status === 'lost' || status === 'disconnected' ? [] : source!.state.reasons;
  const verdict = reasons.length > 0 && !trouble ? `${label}, unhealthy` : label;
  const unstarted = status === 'paused' && shown?.slot === null;
  const notice = [
    trouble ?? [],
    unstarted ? UNSTARTED : [],
    reasons.map(({ text }) => text),
    source?.state.notices ?? [],
  ]
    .flat()
    .join(' ');
  setText('status', held ? `${verdict}, view held` : verdict);
  byId('status').classList.toggle('well', !trouble && !held && reasons.length === 0);
  setText('notice', notice);
  byId('notice').hidden = !notice;
  setText('network', source?.state.network ?? '');
  setText('slot', String(shown?.slot ?? '–'));
  showPolicies(session);
  byId('step').classList.toggle('primary', unstarted);
  document.title = `Cellhaul: ${verdict}`;

  setText('hold', isRecording ? (session.playing ? 'Stop' : 'Play') : held ? 'Back to live' : 'Hold view');
  byId('hold').className = held || isRecording ? 'primary' : '';
  const { firstSlot = null, lastSlot = null } = source?.state ?? {};
  const slot = cursor ?? shown?.slot ?? 0;
  Object.assign(byId('scrub'), { min: Math.min(firstSlot ?? 0, slot), max: lastSlot ?? 0, value: slot });
  byId('scrub').disabled = firstSlot === lastSlot;
  byId('leave').hidden = !session.upload;
  for (const part of document.querySelectorAll('[data-live]')) part.toggleAttribute('hidden', isRecording);
  const current = !trouble || held;
  document.body.classList.toggle('stale', !current);
  return current;
}

// The routes that only read.
import { policiesOf } from '../../lib/controller/policy.js';
import { InputError } from '../../lib/errors.js';
import { HttpError, sendJson, type Routes } from '../../lib/runtime/http/exchange.js';
import type { SlotRecord } from '../../lib/figures/record.js';
import { PLACEMENT_POLICIES } from '../../lib/placement/index.js';
import { quoted } from '../../lib/runtime/text/phrases.js';
import type { CellDetail, Explanation, UserHistory } from './api.js';
import { NO_LIST } from './caches.js';
import { cellUsers } from './cell-users.js';
import { explain } from './explain.js';
import { formerUsers } from './former-users.js';
import type { Source } from './source.js';
import { asksForIdle, cellStates, stateOf } from './state.js';

async function recordAsked(source: Source, query: URLSearchParams): Promise<SlotRecord | undefined> {
  const slot = query.get('slot');
  if (slot === null) return source.record();
  if (!/^\d{1,10}$/.test(slot)) throw new HttpError(400, 'slot: give a whole number.');
  const record = await source.record(Number(slot)).catch((error: unknown) => {
    if (!(error instanceof InputError)) throw error;
    throw new HttpError(404, `slot ${slot} is damaged in the recording.`);
  });
  if (record) return record;
  throw new HttpError(404, `slot ${slot} was not heard, or is no longer kept.`);
}

function idAsked(query: URLSearchParams): string {
  const id = query.get('id');
  if (id) return id;
  throw new HttpError(400, 'id: name one, as in ?id=NAME.');
}

async function cellDetail(source: Source, query: URLSearchParams): Promise<CellDetail> {
  const [id, record] = [idAsked(query), await recordAsked(source, query)];
  const cell = cellStates(source.topology, record).find((one) => one.id === id);
  if (!cell) throw new HttpError(404, `there is no cell ${quoted(id)}.`);
  const users = cellUsers(source.topology, record, id);
  return {
    slot: record?.slot ?? null,
    cell,
    ...users,
    former: formerUsers(source, id, record),
    cache: await source.cache(id),
  };
}

async function userDetail(source: Source, query: URLSearchParams): Promise<Explanation> {
  const [id, record] = [idAsked(query), await recordAsked(source, query)];
  const explanation = record && explain(source.topology, record, id, source.population);
  if (explanation) return explanation;
  throw new HttpError(404, `no cell heard a request from ${quoted(id)} in this slot.`);
}

async function userHistory(source: Source, query: URLSearchParams): Promise<UserHistory> {
  const [id, record] = [idAsked(query), await recordAsked(source, query)];
  const history = record && source.userHistory(id, record.slot);
  if (!history) throw new HttpError(404, `nothing has been heard of ${quoted(id)}.`);
  const { groups, groupOf } = source.population;
  return { className: groups[groupOf(id)].name || null, ...history };
}

export function viewRoutes(sourceAsked: (query: URLSearchParams) => Source): Routes {
  const view =
    (read: (source: Source, query: URLSearchParams) => unknown): Routes[string] =>
    async ({ response, query }) =>
      sendJson(response, await read(sourceAsked(query), query));
  return {
    'GET /api/state': view(async (source, query) =>
      stateOf(source, await recordAsked(source, query), asksForIdle(query)),
    ),
    'GET /api/history': view((source) => source.series.columns()),
    'GET /api/cell': view(cellDetail),
    'GET /api/user': view(userDetail),
    'GET /api/user-history': view(userHistory),
    'GET /api/contents': view((source, query) => source.contents?.(query.get('match') ?? '') ?? NO_LIST),
    'GET /api/policies': view(({ topology }) => ({
      delivery: policiesOf(topology.settings.delivery),
      placement: PLACEMENT_POLICIES,
    })),
  };
}

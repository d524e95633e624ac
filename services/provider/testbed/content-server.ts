import { createHash } from 'node:crypto';
import { resolve } from 'node:path';
import { InputError, messageOf } from '../../../lib/errors.js';
import { HttpError, type Exchange } from '../../../lib/runtime/http/exchange.js';
import { TESTBED_TIMING, TIMING } from '../../../lib/limits.js';
import type { PlacementPolicy } from '../../../lib/placement/index.js';
import type { Content } from '../../../lib/protocol/messages.js';
import { Timer } from '../../../lib/runtime/clock.js';
import { BY_FIELDS, throttledWarn, type Log } from '../../../lib/runtime/log.js';
import type { Context } from '../../../lib/protocol/service.js';
import type { Settings } from '../../../lib/scenario/schema/settings.js';
import { refuseTestbedIn, type TestbedSettings } from '../../../lib/scenario/schema/testbed.js';
import type { Desired } from '../../../lib/protocol/state/cache-state.js';
import type { OfferedContent } from '../../../lib/protocol/state/content-list.js';
import { planAddress, type AddressFlags } from '../../../lib/runtime/http/addresses.js';
import { contentPath, readUserRequest } from '../../../lib/testbed/names.js';
import { isPreflight, setHeaders } from '../../../lib/testbed/cors.js';
import type { Listener } from '../../../lib/runtime/http/listener.js';
import { serveClients } from '../../../lib/testbed/server.js';
import type { Placed } from '../planning/placer.js';
import type { Planner } from '../planning/planner.js';
import { NO_CONTENTS, type Catalogue, type Listed } from './catalogue.js';
import { requestFor } from './content-id.js';
import { Entry } from './entry.js';
import { Folder } from './folder.js';
import { Pages } from './pages.js';
import { PlanVersions } from './plan-versions.js';
import { serveBody, serveOrigin } from './origin.js';
import { entryHeaders, relay } from './relay.js';
import { Spool } from './spool.js';
import { Upstream } from './upstream.js';
import { Viewers } from './viewers/index.js';
import { readPlayerReport, ticketBufferMs, type PlayerReport } from './viewers/player-report.js';

export interface ContentServerFlags extends AddressFlags {
  folder?: string;
  lockstep?: boolean;
}

interface ContentServerParts {
  context: Context;
  testbed: TestbedSettings;
  waitMs: number;
  slotMs: number;
  /** Absent where an upstream decides which pages may read. */
  allowOrigins?: string[];
  catalogue: Catalogue;
  spool: Spool;
  address: ReturnType<typeof planAddress>;
  warn: Log['warn'];
  announce(url: string): void;
}

/** Segment 2 comes before segment 10. */
const NAME_ORDER = new Intl.Collator('en', { numeric: true });

/** The provider's part of a testbed. Only the leader listens, so a standby can share its port. */
export class ContentServer {
  url?: string;
  private epoch?: number;
  private entry?: Entry;
  private viewers?: Viewers;
  private listener?: Listener;
  private closing?: Promise<void>;
  /** Hashes of the catalogue as last seen, and as last placed. */
  seen?: string;
  private placed?: string;
  private listed: Listed[] = [];
  private readonly timer: Timer;
  private readonly versions: PlanVersions;

  private constructor(private readonly parts: ContentServerParts) {
    this.timer = new Timer(parts.context.clock);
    this.versions = new PlanVersions(parts.catalogue, parts.context.clock, parts.warn);
  }

  /** `announce` is given the entry's address each time that it opens. */
  static async open(
    context: Context,
    settings: Settings,
    flags: ContentServerFlags,
    announce: ContentServerParts['announce'],
    synthetic?: Catalogue,
  ): Promise<ContentServer> {
    if (flags.lockstep) refuseTestbedIn('--lockstep', settings);
    const testbed = settings.testbed!;
    const warn = throttledWarn(context.log, context.clock, BY_FIELDS);
    const address = planAddress(flags, testbed.port);
    const folder = flags.folder || testbed.folder;
    const spool = new Spool(testbed.spoolBytes, TESTBED_TIMING.ticketMs + testbed.stalledMs, context.clock);
    let catalogue = NO_CONTENTS;
    if (synthetic) catalogue = synthetic;
    else if (folder) catalogue = await Folder.open(resolve(folder), warn, spool);
    else if (testbed.upstream) catalogue = new Upstream(testbed.upstream, spool, context.clock, warn);
    else if (!testbed.driver)
      throw new InputError('testbed: there are no contents. Set testbed.folder or testbed.upstream.');
    const waitMs = Math.max(testbed.waitMs, TIMING.silentSlots * settings.slotMs);
    const allowOrigins = catalogue instanceof Upstream ? undefined : (testbed.allowOrigins ?? []);
    return new ContentServer({
      context,
      testbed,
      waitMs,
      slotMs: settings.slotMs,
      allowOrigins,
      catalogue,
      spool,
      address,
      warn,
      announce,
    });
  }

  get catalogue(): Catalogue {
    return this.parts.catalogue;
  }

  /** The catalogue as last seen, in name order. */
  offered(): OfferedContent[] {
    const isUpstream = this.catalogue instanceof Upstream;
    return this.listed.map(({ id, bytes }) => {
      const target = isUpstream ? (requestFor(id)?.target ?? null) : contentPath(id);
      return { id, bytes, target };
    });
  }

  lead(epoch: number): void {
    this.epoch = epoch;
    // A deposed leader on this host may take a moment to give the port up.
    void this.listen(epoch, this.parts.context.clock.nowMs() + TIMING.providerLeaseMs);
  }

  standBy(): void {
    this.timer.clear();
    this.entry?.close();
    this.viewers?.close();
    if (this.listener) this.closing = this.listener.close();
    this.epoch = this.entry = this.viewers = this.listener = this.url = undefined;
  }

  /** Takes up a plan that an earlier leader made. */
  resume({ cells }: Desired): void {
    for (const { id, bytes, sha256 } of [...cells.values()].flat())
      if (sha256) this.parts.catalogue.remember?.({ id, bytes, sha256 });
  }

  /** Why a plan is due now, if it is. */
  due(): string | undefined {
    return this.seen === this.placed && !this.versions.late ? undefined : 'the contents changed';
  }

  async place(
    planner: Planner,
    policy: PlacementPolicy,
    cellIds: string[],
    standing?: Desired['cells'],
  ): Promise<Placed> {
    const { contents, hash } = await this.scan();
    const { cells, ...authorship } = await planner.plan(policy, { contents, cellIds }, cellIds, standing);
    const versions = await this.versions.of([...cells.values()].flat());
    this.placed = hash;
    const described = (list: Content[]): Content[] => list.flatMap(({ id }) => versions.get(id) ?? []);
    return { cells: new Map([...cells].map(([cell, list]) => [cell, described(list)])), ...authorship };
  }

  async close(): Promise<void> {
    this.standBy();
    this.versions.close();
    await this.closing;
    this.parts.catalogue.close?.();
    this.parts.spool.close();
  }

  private async scan(): Promise<{ contents: Listed[]; hash: string }> {
    const contents = (await this.parts.catalogue.list()).sort(
      (a, b) => NAME_ORDER.compare(a.id, b.id) || (a.id < b.id ? -1 : 1),
    );
    const hash = (this.seen = createHash('sha256').update(JSON.stringify(contents)).digest('hex'));
    this.listed = contents;
    return { contents, hash };
  }

  private async watch(epoch: number): Promise<void> {
    const { testbed, warn } = this.parts;
    await this.scan().catch((error: unknown) =>
      warn({ cause: messageOf(error) }, 'cannot list the contents'),
    );
    if (this.epoch === epoch) this.timer.set(testbed.refreshMs, () => void this.watch(epoch));
  }

  private async listen(epoch: number, untilMs: number): Promise<void> {
    const { context, waitMs, slotMs, allowOrigins, address, warn, announce } = this.parts;
    const pages = new Pages(allowOrigins);
    try {
      const answer = (exchange: Exchange): Promise<void> => this.answer(exchange, pages);
      const listener = await serveClients(address, answer, warn, answer);
      if (this.epoch !== epoch) return await listener.close();
      const url = (this.url = address.url(listener.port));
      this.listener = listener;
      pages.onServer('entry', url);
      this.entry = new Entry(context, { url, epoch, waitMs, pages });
      this.entry.start();
      this.viewers = new Viewers(context, { epoch, slotMs });
      announce(url);
      await this.watch(epoch);
    } catch (error) {
      if (this.epoch !== epoch) return;
      if (context.clock.nowMs() > untilMs) return context.fail(error as Error);
      this.timer.set(TESTBED_TIMING.firstRetryMs, () => void this.listen(epoch, untilMs));
    }
  }

  private async answer(exchange: Exchange, pages: Pages): Promise<void> {
    const { catalogue } = this.parts;
    const { request, response, path } = exchange;
    const [, route, rest] = /^\/(origin|body)\/(.*)$/s.exec(path) ?? [];
    if (route && isPreflight(request)) throw new HttpError(403, 'this is for agents, not pages.');
    if (route) return (route === 'body' ? serveBody : serveOrigin)(this.parts, rest, exchange);
    const visit = pages.visit(request);
    setHeaders(response, visit.forEntry({}));
    if (isPreflight(request) && visit.decidedHere) return void response.writeHead(204).end();
    const asked = readUserRequest(visit.url);
    const report = request.method === 'GET' ? readPlayerReport(request.headers, visit.cmcd) : undefined;
    const offered = report && this.follow(asked.user, report, exchange);
    const answer = await catalogue.answer({ ...asked, method: request.method!, headers: visit.headers });
    if (!answer) throw new HttpError(404, 'there is no such content.');
    const home = `${new URL(this.url ?? 'http://entry').pathname.replace(/\/$/, '')}/u/${encodeURIComponent(asked.user)}/`;
    setHeaders(response, entryHeaders(answer, home, visit));
    if ('status' in answer) return relay(answer, exchange);
    offered?.(answer.content);
    try {
      const bufferMs = report && ticketBufferMs(report);
      await this.entry?.admit(
        { ...asked, bufferMs },
        { ...answer, headers: visit.forCell(answer.headers) },
        exchange,
      );
    } finally {
      answer.body.release();
    }
  }

  /** Tells the viewers what becomes of a request. Call the result with the content, if a cell is to send one. */
  private follow(
    user: string,
    report: PlayerReport,
    { response, signal }: Exchange,
  ): (content: string) => void {
    const followed = this.viewers?.follow(user, report);
    let offered: string | undefined;
    signal.addEventListener('abort', () => {
      const status = response.headersSent ? response.statusCode : undefined;
      if (offered && status === 302) followed?.sentToCell(offered);
      else followed?.answered(status);
    });
    return (content) => void (offered = content);
  }
}

import { encodeCmcd } from '@svta/cml-cmcd';
import { describe, expect, test } from 'vitest';
import { Scorecard } from '../../../lib/figures/expect/scorecard.js';
import { populationIn } from '../../../lib/figures/population.js';
import { withWaitingRequests } from '../../../lib/figures/unheard.js';
import { createWorld } from '../../../lib/model/world/index.js';
import { sum } from '../../../lib/numeric/sum.js';
import { wire } from '../../../lib/protocol/messages.js';
import { Messenger } from '../../../lib/protocol/messenger.js';
import { MemoryBroker } from '../../../lib/runtime/bus/memory-bus.js';
import { splitCmcd } from '../../../lib/runtime/http/cmcd-fields.js';
import { silentLog } from '../../../lib/runtime/log.js';
import { VirtualClock } from '../../../lib/runtime/virtual-clock.js';
import { figureFault } from '../../../lib/scenario/schema/figure-fault.js';
import { settingsOf } from '../../../lib/scenario/schema/implied.js';
import { WAITING } from '../../../lib/testbed/channels.js';
import { WaitingClients } from '../../../lib/testbed/waiting-clients.js';
import {
  addSegment,
  addTitle,
  bufferMsOf,
  newPlayer,
  nextSegment,
  play,
} from '../../../lib/traffic/player.js';
import { Viewers } from '../../../services/provider/testbed/viewers/index.js';
import {
  readPlayerReport,
  ticketBufferMs,
} from '../../../services/provider/testbed/viewers/player-report.js';

const reportOf = (cmcd) => readPlayerReport({}, `CMCD=${encodeURIComponent(cmcd)}`);
const decoded = (codec, fields) => codec.decode(codec.encode(fields).finish());

function network() {
  const clock = new VirtualClock();
  const broker = new MemoryBroker((deliver) => clock.after(0, deliver));
  const context = (instance) => ({ network: 'lab', instance, bus: broker.connect(), clock, log: silentLog });
  return { clock, context, messenger: new Messenger(context('cell')) };
}

/** A provider's viewers, and a cell that tells of its responses every 100 ms. */
function lab() {
  const { clock, context, messenger } = network();
  const viewers = new Viewers(context('provider'), { epoch: 1, slotMs: 100 });
  const [told, running, over] = [[], new Set(), []];
  messenger.on('experience', 'all', ({ users }) => told.push(...users.map(({ viewing }) => viewing)));
  const report = () => {
    const of = { user: 'al', content: 'title' };
    const inProgress = [...running].map(({ atMs }) => ({ ...of, transferMs: clock.nowMs() - atMs }));
    const downloads = over
      .splice(0)
      .map(({ endMs, ...more }) => ({ ...of, ...more, ageMs: clock.nowMs() - endMs }));
    messenger.send('outcome', 'cell', { cell: 'cell', epoch: 1, traffic: { inProgress, downloads } });
    clock.after(100, report);
  };
  report();
  const ask = (cmcd) => viewers.follow('al', reportOf(cmcd));
  return {
    ask,
    wait: (ms) => clock.advance(ms),
    /** Returns what ends its response. */
    begin(cmcd) {
      const request = { atMs: clock.nowMs() };
      ask(cmcd).sentToCell('title');
      running.add(request);
      return (complete = true) => {
        running.delete(request);
        const transferMs = clock.nowMs() - request.atMs;
        over.push({
          endMs: clock.nowMs(),
          transferMs,
          complete,
          status: 206,
          bytes: 250_000,
          method: 'GET',
          sequence: 1,
        });
      };
    },
    async fetch(cmcd, ms, complete?) {
      const end = this.begin(cmcd);
      await clock.advance(ms);
      end(complete);
    },
    totals() {
      const total = (amount) => sum(told, (viewing) => viewing[amount]);
      return {
        playedS: Math.round(total('playedMs') / 100) / 10,
        stalledS: Math.round(total('stalledMs') / 100) / 10,
        stalls: total('stalls'),
        mbps: Number((total('playedBytes') / total('playedMs') / 125).toFixed(2)),
        startupsMs: told
          .filter((one) => !one.starting && one.startupMs !== null)
          .map((one) => Math.round(one.startupMs)),
      };
    },
  };
}

test.each([
  ['a.ts?CMCD=bl%3D0', 'a.ts'],
  ['a.ts?x=%7e&CMCD=su&y=a+b&CMCD', 'a.ts?x=%7e&y=a+b'],
  ['CMCD=/a.ts?myCMCD=1&CMCDs=2', 'CMCD=/a.ts?myCMCD=1&CMCDs=2'],
  ['a.ts?', 'a.ts?'],
])('%s without its CMCD is %s', (url, plain) => expect(splitCmcd(url).url).toBe(plain));

test.each([
  ['bl=2100,ot=v', 2100],
  ['bl=(2100;v 900;a),ot=a,v=2', 900],
  ['bl=(2100;v 900;a),ot=av,v=2', 900],
  ['d=2000,ot=av,su', 0],
  ['d=2000,ot=av', undefined],
  ['bl=0,ot=tt', undefined],
  ['bl=0,ot=m', undefined],
  ['bl=-5,ot=v', undefined],
  ['bl="x",ot=v', undefined],
  ['bl=99999999999,ot=v', undefined],
])('%s gives a ticket a buffer of %s', (cmcd, ms) => expect(ticketBufferMs(reportOf(cmcd))).toBe(ms));

test('one malformed header does not hide the others', () => {
  expect(readPlayerReport({ 'cmcd-session': 'sid="', 'cmcd-request': 'bl=300' })).toMatchObject({
    bufferMs: 300,
  });
});

describe('a viewer', () => {
  const SEGMENT = 'br=1000,d=2000,ot=av';

  test.each([
    ['keeps up', [300, 500, 200]],
    ['stalls', [1500, 1500, 200, 9000, 2500, 400]],
    ['starts late', [12_000, 500, 700]],
  ])("that is our own player, and %s, gets that player's figures", async (_, fetchesMs) => {
    const video = { ladderMbps: [0.3, 1.2, 4.3], segmentSeconds: 2, bufferSeconds: 8, abr: 'throughput' };
    const [player, testbed] = [newPlayer(), lab()];
    const own = { playedMs: 0, stalledMs: 0, playedBytes: 0 };
    let [bs, startupMs, count] = [false, 0, 0];
    const pass = async (ms) => {
      const playback = play(player, ms);
      for (const amount in own) own[amount] += playback[amount];
      bs ||= playback.stalledMs > 0 && player.startupMs === undefined;
      startupMs = player.startupMs ?? startupMs;
      await testbed.wait(ms);
    };
    addTitle(player, 20_000);
    while (player.unfetchedMs > 0) {
      const segment = nextSegment(video, player);
      if (!segment) {
        await pass(100);
        continue;
      }
      const [su, ms] = [player.startupMs !== undefined, fetchesMs[count++ % fetchesMs.length]];
      const cmcd = { bl: bufferMsOf(player), br: segment.mbps * 1000, d: segment.ms, ot: 'av', bs, su };
      const end = testbed.begin(encodeCmcd(cmcd, { version: 1 }));
      bs = false;
      await pass(ms);
      end();
      addSegment(player, segment, ms);
    }
    await pass(15_000);
    expect(testbed.totals()).toMatchObject({
      playedS: 20,
      stalledS: own.stalledMs / 1000,
      mbps: Number((own.playedBytes / own.playedMs / 125).toFixed(2)),
      startupsMs: [startupMs],
    });
  });

  test('stalls while its request hangs, and no longer once it has left', async () => {
    const testbed = lab();
    await testbed.fetch(`bl=1000,${SEGMENT}`, 5000, false);
    expect(testbed.totals()).toMatchObject({ playedS: 1, stalledS: 3.8, stalls: 1, startupsMs: [] });
    await testbed.wait(20_000);
    expect(testbed.totals()).toMatchObject({ stalledS: 4, stalls: 1 });
  });

  test('that was refused stalls for as long as it might take to ask again', async () => {
    const testbed = lab();
    testbed.ask(`bl=1000,${SEGMENT}`).answered(503);
    await testbed.wait(20_000);
    expect(testbed.totals().stalledS).toBeCloseTo(9, 0);
  });

  test('whose cell is never heard again does not stall for ever', async () => {
    const testbed = lab();
    testbed.ask(`bl=0,${SEGMENT},bs`).sentToCell('elsewhere');
    await testbed.wait(20_000);
    expect(testbed.totals().stalledS).toBeLessThan(2.5);
  });

  test.each([
    ['paused', 'bl=3000', { playedS: 5, stalledS: 0, stalls: 0 }],
    ['ran dry', 'bl=0,bs', { playedS: 5, stalledS: 3.6, stalls: 1 }],
    ['gives the length of its stall', 'bl=(0),bs,bsd=(3000),v=2', { stalledS: 3.1 }],
    ['sought', 'bl=(0),bs,sta=k,v=2', { stalledS: 0 }],
  ])('that was silent, and then %s', async (_, cmcd, expected) => {
    const testbed = lab();
    await testbed.fetch(`bl=1000,${SEGMENT}`, 500);
    await testbed.wait(6000);
    await testbed.fetch(`${cmcd},${SEGMENT}`, 100);
    await testbed.wait(10_000);
    expect(testbed.totals()).toMatchObject(expected);
  });

  test("stalls when its audio runs dry, and plays at its video's bitrate", async () => {
    const testbed = lab();
    await testbed.fetch('bl=4000,br=2000,d=2000,ot=v', 100);
    await testbed.fetch('bl=1000,br=128,d=2000,ot=a', 3000);
    await testbed.wait(1200);
    expect(testbed.totals()).toMatchObject({ playedS: 2.1, stalledS: 2, stalls: 1, mbps: 2 });
  });

  test('may give its own start-up time, and no bitrate', async () => {
    const testbed = lab();
    await testbed.fetch('bl=(0),d=2000,ot=v,sta=s,su,v=2', 500);
    await testbed.wait(100);
    await testbed.fetch('bl=(2000),d=2000,msd=840,ot=v,sta=p,su,v=2', 100);
    await testbed.wait(5000);
    expect(testbed.totals()).toMatchObject({ startupsMs: [840], playedS: 4, mbps: 1 });
  });

  test('starts anew when it begins another title after a rest', async () => {
    const testbed = lab();
    for (const fetchMs of [500, 900]) {
      await testbed.fetch(`bl=0,su,${SEGMENT}`, fetchMs);
      await testbed.wait(6000);
    }
    expect(testbed.totals()).toMatchObject({ startupsMs: [500, 900], playedS: 4, stalledS: 0 });
  });

  test('is not counted twice when it moves on to another session', async () => {
    const testbed = lab();
    await testbed.fetch(`bl=4000,sid="a",${SEGMENT}`, 1000);
    await testbed.fetch(`bl=5000,sid="b",${SEGMENT}`, 1000);
    await testbed.wait(10_000);
    expect(testbed.totals()).toMatchObject({ playedS: 8, stalledS: 0 });
  });
});

describe("a testbed's figures", () => {
  const settings = settingsOf({
    testbed: { folder: 'x' },
    users: { count: 10, classes: { gold: {}, plain: {} } },
  });
  const world = createWorld(settings);
  const names = [...'abcdefghijkl'];
  const [gold, plain] = ['gold', 'plain'].map((name) =>
    names.filter((user) => world.classOf(world.emulatedUser(user)).name === name),
  );

  function score(slots) {
    const scorecard = new Scorecard(
      settings,
      { mode: 'processes', cells: 1, users: 10 },
      {},
      populationIn(settings, world),
    );
    slots.forEach(({ downloads = [], told, waiting = [] }, slot) => {
      const outcomes = [decoded(wire.Outcome, { cell: 'sbs-0', traffic: { downloads } })];
      const playbacks = told && [decoded(wire.Experience, { users: told })];
      const heard = { openings: [], summaries: [new wire.Summary()], reports: [], outcomes, playbacks };
      scorecard.add(
        withWaitingRequests({ slot, skippedSlots: 0, zoneCount: 1, requestingUsers: 0, ...heard }, waiting),
      );
    });
    return scorecard.result();
  }

  test("count for the class of each name's emulated user, and only a class with players has video", () => {
    const downloads = names.map((user) => ({ user, bytes: 1000, transferMs: 10, complete: true }));
    const viewing = { playedMs: 300, stalledMs: 100, playedBytes: 75_000 };
    const told = [
      { user: gold[0], viewing },
      { user: gold[1], viewing: { starting: true, startupMs: 700 } },
    ];
    const { classes, ...all } = score([{ downloads, told }, {}]);
    const video = {
      stallRatio: 0.25,
      smoothShare: 0,
      videoMbps: 2,
      startupMs: { p50: expect.closeTo(700, -1) },
    };
    expect(all).toMatchObject({ ...video, missedSlots: 0 });
    expect(classes.gold).toMatchObject({ ...video, downloads: gold.length });
    expect(classes.plain).toMatchObject({ downloads: plain.length, requestHitRatio: 0 });
    expect(classes.plain).not.toHaveProperty('stallRatio');
  });

  test('may be expected to be of video, with no traffic in the scenario', () => {
    for (const path of ['stallRatio', 'classes.gold.startupMs.p95'])
      expect(figureFault(path, settings)).toBeUndefined();
  });

  test('count each request at the entry as unfinished, also once it has been given up', async () => {
    const { clock, context, messenger } = network();
    const clients = new WaitingClients(context('up'), 100);
    const slots = [];
    const tell = async (ids, unserved) => {
      const tickets = ids.map((id) => ({ id, user: gold[0], content: 'a', bytes: 9, body: 'b' }));
      messenger.sendOn(WAITING, 'all', { url: 'http://127.0.0.1', epoch: 1, tickets, unserved });
      await clock.advance(300);
      slots.push({ waiting: clients.requests() });
      return score(slots).classes.gold.unfinishedDownloads;
    };
    clients.start();
    expect([await tell(['1', '2', '3'], []), await tell(['3'], ['1']), await tell([], [])]).toEqual([
      3, 2, 1,
    ]);
  });
});

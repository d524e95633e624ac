// How many 100 ms slots each fault costs on the paper's network, with one standby of each kind.
import '../support/refuse-stale.js';
import { setTimeout as delay } from 'node:timers/promises';
import { Messenger } from '../../dist/lib/protocol/messenger.js';
import { ANY } from '../../dist/lib/protocol/subjects.js';
import { inSandbox } from './networks.js';
import { aim, check, LONG, printTable } from './report.js';

const SLOT_MS = 100;
const OUTAGE_MS = 2000;
const REPEATS = LONG ? 3 : 1;

await inSandbox(async (box) => {
  const network = await box.network(
    { radio: { preset: 'paper' }, placement: { policy: 'local-popularity' } },
    { standbys: 1 },
  );
  const { parts } = network.deployment;
  const messenger = new Messenger(network.context);
  const grants = [];
  messenger.on('grant', ANY, ({ cell, epoch, instance, users, slot }) =>
    grants.push({ cell, epoch, instance, slot, users: users.length, atMs: Date.now() }),
  );
  const logs = () => network.logs.map((line) => JSON.parse(line));
  const lastLeader = (service) =>
    logs().findLast((line) => line.service === service && line.msg === 'now the leader');
  const partOf = (name) =>
    parts.get(name) ?? [...parts.values()].find(({ pid }) => pid === lastLeader(name).pid);
  const connectedMs = ({ pid }, server) =>
    logs().find((line) => line.pid === pid && line.msg === `connected to ${server}`)?.time;
  const slotsBetween = (fromMs, toMs) => Math.max(0, Math.ceil((toMs - fromMs) / SLOT_MS));
  const firstGrant = async (test) => (await network.waitFor('a grant', () => grants.find(test))).atMs;
  /** When the first slot since `fromMs` was granted to all 100 users, by cells that pass the test. */
  const everyoneGranted = (fromMs, test = () => true) =>
    network.waitFor('every user is granted', () => {
      const users = new Map();
      return grants
        .filter((grant) => grant.atMs > fromMs && test(grant))
        .find((grant) => {
          return users.set(grant.slot, (users.get(grant.slot) ?? 0) + grant.users).get(grant.slot) === 100;
        })?.atMs;
    });

  const worst = new Map();
  const note = (what, slots) => worst.set(what, Math.max(worst.get(what) ?? 0, slots));
  for (const name of ['scheduler', 'agent-sbs-4', 'provider', 'nats', 'redis']) {
    for (let trial = 0; trial < 2 * REPEATS; trial++) {
      const how = trial < REPEATS ? 'killed' : 'paused';
      await network.settled();
      // By the logs, since a killed process stays in the directory while its successor starts.
      await network.waitFor('the standbys are there', () =>
        [...parts.values()].every(
          (part) => !/^(scheduler|provider)/.test(part.name) || connectedMs(part, 'Redis'),
        ),
      );
      // Faults fall at different points of a slot.
      await delay(((trial % REPEATS) * SLOT_MS) / REPEATS);
      const [part, before, leader] = [
        partOf(name),
        grants.findLast(({ cell }) => cell === 'sbs-4'),
        lastLeader(name),
      ];
      const missedBefore = network.result().missedSlots;
      grants.length = 0;
      const brokenMs = Date.now();
      if (how === 'killed') await part.stop('SIGKILL');
      else part.pause();

      if (name === 'scheduler')
        note(
          `scheduler ${how}: a standby grants`,
          slotsBetween(brokenMs, await firstGrant(({ epoch }) => epoch > before.epoch)),
        );
      if (name === 'agent-sbs-4')
        note(
          `agent ${how}: its users are served elsewhere`,
          slotsBetween(brokenMs, await everyoneGranted(brokenMs, ({ cell }) => cell !== 'sbs-4')),
        );
      if (name === 'provider') {
        await network.waitFor('a standby leads', () => lastLeader(name).pid !== leader.pid);
        note(`provider ${how}: a standby leads`, slotsBetween(brokenMs, lastLeader(name).time));
      }
      await delay(brokenMs + OUTAGE_MS - Date.now());

      const mendedMs = Date.now();
      if (how === 'killed') part.start();
      else part.resume();
      if (name === 'agent-sbs-4') {
        const grantedMs = await firstGrant(({ cell, atMs }) => cell === 'sbs-4' && atMs > mendedMs);
        const connected = () => connectedMs(part, 'NATS');
        const fromMs = how === 'killed' ? await network.waitFor('its log', connected) : mendedMs;
        note(
          `agent ${how}: granted after ${how === 'killed' ? 'connecting' : 'waking'}`,
          slotsBetween(fromMs, grantedMs),
        );
      }
      if (name === 'nats')
        note(
          `NATS ${how}: all are granted after its return`,
          slotsBetween(mendedMs, await everyoneGranted(mendedMs)),
        );
      await network.settled();
      if (name === 'redis' || name === 'provider')
        note(
          `${name === 'redis' ? 'Redis' : name} ${how}: slots missed`,
          network.result().missedSlots - missedBefore,
        );
    }
  }

  printTable([['fault', `slots, worst of ${REPEATS}`], ...worst]);
  const worstOf = (text) =>
    Math.max(...[...worst].filter(([what]) => what.includes(text)).map(([, took]) => took));
  aim('slots until a standby grants', worstOf('a standby grants'), { atMost: 10 });
  aim("slots until a dead cell's users are served elsewhere", worstOf('served elsewhere'), { atMost: 2 });
  aim('slots from connecting until a restarted agent is granted', worstOf('granted after connecting'), {
    atMost: 3,
  });
  check('no constraint is violated', network.result().violations === 0);
});

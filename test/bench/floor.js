// The loop's messages with no work in them: what NATS, Node and the kernel cost on this machine.
import { fileURLToPath } from 'node:url';
import { setTimeout as delay } from 'node:timers/promises';
import { connect } from 'nats';

const SELF = fileURLToPath(import.meta.url);

function dial(url) {
  const { host, username: user, password: pass } = new URL(url);
  return connect({ servers: host, user, pass, timeout: 60_000 });
}

async function answerAsCells({ url, cells, bytes }) {
  const nats = await dial(url);
  const [report, outcome] = [Buffer.alloc(bytes.report), Buffer.alloc(bytes.outcome)];
  nats.subscribe('slot', { callback: () => cells.forEach((cell) => nats.publish(`report.${cell}`, report)) });
  for (const cell of cells)
    nats.subscribe(`grant.${cell}`, { callback: () => nats.publish(`outcome.${cell}`, outcome) });
  await nats.flush();
  console.log('ready');
}

/** The median time of an exchange among the same processes, with messages of the same mean sizes. */
export async function floorMs(box, until, { groups, bytes, slotMs, slots }) {
  const { url } = (await box.servers()).nats;
  const workers = groups.map((cells) =>
    box.spawn(process.execPath, [SELF, JSON.stringify({ url, cells, bytes })]),
  );
  await until(
    'the bare processes are ready',
    () => workers.every(({ stdout }) => stdout.includes('ready')),
    180_000,
  );
  const nats = box.own(await dial(url));
  const [cells, grant] = [groups.flat(), Buffer.alloc(bytes.grant)];
  let [awaited, done] = [0, () => {}];
  for (const kind of ['report', 'outcome'])
    nats.subscribe(`${kind}.*`, { callback: () => --awaited === 0 && done() });
  const everyAnswer = () => new Promise((resolve) => ([awaited, done] = [cells.length, resolve]));

  const times = [];
  for (let slot = 0; slot < slots; slot++) {
    const startMs = performance.now();
    nats.publish('slot');
    await everyAnswer();
    for (const cell of cells) nats.publish(`grant.${cell}`, grant);
    await everyAnswer();
    times.push(performance.now() - startMs);
    await delay(Math.max(0, slotMs - times.at(-1)));
  }
  return times.sort((a, b) => a - b)[slots >> 1];
}

if (process.argv[1] === SELF) await answerAsCells(JSON.parse(process.argv[2]));

// The contents of Redis and of the streams as JSON, and back.
import { isUtf8 } from 'node:buffer';

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

/** A string is kept as it is. A hash's field is kept as text, or as `{ base64 }`. */
export async function dumpRedis(redis) {
  const dump = {};
  for (const key of (await redis.keys('*')).sort())
    dump[key] =
      (await redis.type(key)) === 'string'
        ? await redis.get(key)
        : mapValues(await redis.hgetallBuffer(key), (data) =>
            isUtf8(data) ? data.toString() : { base64: data.toString('base64') },
          );
  return dump;
}

/** Moves the times of the plan and the bookmark to the present, or one would be overdue and the other stale. */
export async function restoreRedis(redis, dump) {
  for (const [key, value] of Object.entries(dump)) {
    // A lease runs out during an upgrade.
    if (key.includes(':lease:')) continue;
    const time = key.includes(':bookmark:') ? /(?<="unixMs":)[\d.]+/ : /(?<="plannedUnixMs":)[\d.]+/;
    const decoded = (field) =>
      field.base64 ? Buffer.from(field.base64, 'base64') : field.replace(time, Date.now());
    await (typeof value === 'string' ? redis.set(key, value) : redis.hset(key, mapValues(value, decoded)));
  }
}

export async function dumpStreams(nats) {
  const { streams } = await nats.jetstreamManager();
  const dump = [];
  for await (const { config, state } of streams.list()) {
    const messages = [];
    for (let seq = state.first_seq; seq <= state.last_seq; seq++) {
      const { subject, data } = await streams.getMessage(config.name, { seq });
      messages.push({ subject, base64: Buffer.from(data).toString('base64') });
    }
    dump.push({ name: config.name, subjects: config.subjects, messages });
  }
  return dump;
}

export async function restoreStreams(nats, dump) {
  const { streams } = await nats.jetstreamManager();
  for (const { name, subjects, messages } of dump) {
    await streams.add({ name, subjects });
    for (const { subject, base64 } of messages)
      await nats.jetstream().publish(subject, Buffer.from(base64, 'base64'));
  }
}

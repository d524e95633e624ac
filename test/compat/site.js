// A build's daemons on private servers, and clients of our own that watch them.
import { Redis } from 'ioredis';
import { connect } from 'nats';
import { until } from '../support/harness.js';
import { protoOf } from './releases.js';

export const KEY = 'cellhaul:v1:{default}:';
const SUBJECT = 'cellhaul.v1.default';

/** The paper's radio, in words that every release knows. */
export const PAPER = { radio: { interferenceFactor: 0.03 } };

export async function openSite(box, build, scenario) {
  const servers = await box.servers();
  const options = {
    main: build.main,
    env: { ...servers.env, CELLHAUL_SCENARIO: box.file('scenario.json', scenario) },
  };
  const { rows, columns } = scenario.cells.grid;
  const cells = Array.from({ length: rows * columns }, (_, i) => `sbs-${i}`);
  const redis = new Redis(servers.redis.url);
  box.own({ close: () => redis.disconnect() });
  const { host, username, password } = new URL(servers.nats.url);
  const nats = box.own(await connect({ servers: host, user: username, pass: password }));

  const proto = protoOf(build);
  const listen = (kind, typeName, receive) => {
    const type = proto.lookupType(`cellhaul.v1.${typeName}`);
    const callback = (_error, { data }) => receive(type.toObject(type.decode(data), { defaults: true }));
    nats.subscribe(`${SUBJECT}.${kind}.*`, { callback });
  };
  const [services, caches] = [{}, {}];
  listen('service', 'Presence', (presence) => (services[presence.role] = presence));
  listen('ack', 'Acknowledgement', ({ cell, plan, held, admitted, desired }) => {
    if (desired) caches[cell] = { plan, held, ...(admitted && { admitted }), desired };
  });
  const experiences = [];
  if (proto.lookup('cellhaul.v1.Experience'))
    listen('experience', 'Experience', (told) => experiences.push(told));
  const survey = proto.lookupType('cellhaul.v1.Survey').encode({ manifests: true }).finish();
  const running = new Set();

  const site = {
    cells,
    redis,
    nats,
    /** The last presence of each role. */
    services,
    /** All that a traffic service has told. */
    experiences,
    start(...args) {
      const daemon = box.start(args, options);
      running.add(daemon);
      return daemon;
    },
    startAgents: (...args) => site.start('agent', ...cells.map((id) => `--cell=${id}`), ...args),
    json: (...args) => box.json(args, options),
    async hash(name) {
      const fields = Object.entries(await redis.hgetall(KEY + name));
      return Object.fromEntries(fields.map(([field, json]) => [field, JSON.parse(json)]));
    },
    /** What the plan in Redis gives each cell. */
    async manifests() {
      const fields = Object.entries(await site.hash('desired'));
      return Object.fromEntries(fields.filter(([field]) => field.startsWith('cell:')));
    },
    /** What the agents last said they hold. */
    caches: () => structuredClone(caches),
    /** Asks every daemon to speak. */
    survey: () => nats.publish(`${SUBJECT}.survey.all`, survey),
    /** Surveys as it waits, and fails at once if a daemon does. */
    until: (what, condition) =>
      until(
        what,
        () => {
          for (const { child, stderr } of running) if (child.exitCode) throw new Error(stderr);
          site.survey();
          return condition();
        },
        30_000,
      ),
    /** Stops daemons, and forgets what they said. */
    async stop(...daemons) {
      for (const { child } of daemons) child.kill();
      for (const daemon of daemons) if ((await daemon.ended) !== 0) throw new Error(daemon.stderr);
      await nats.flush();
      for (const heard of [services, caches]) for (const name in heard) delete heard[name];
    },
  };
  return site;
}

// Each user takes its fastest link. Each cell shares its blocks equally.
import { connect } from 'nats';
import protobuf from 'protobufjs';

const { env } = process;
const proto = await protobuf.load(`${env.CELLHAUL_PROTO}/cellhaul/v1/controller.proto`);
const [Problem, Answer] = ['Problem', 'Answer'].map((name) => proto.lookupType(`cellhaul.v1.${name}`));
const nats = await connect({
  servers: env.CELLHAUL_NATS.split(','),
  user: env.CELLHAUL_NATS_USER,
  pass: env.CELLHAUL_NATS_PASSWORD,
  maxReconnectAttempts: -1,
});

for await (const message of nats.subscribe(`${env.CELLHAUL_SUBJECTS}.problem.*`)) {
  const { id, cells, users } = Problem.decode(message.data);
  const fastest = ({ links }) => links.reduce((a, b) => (b.mbpsPerRb > a.mbpsPerRb ? b : a));
  const grants = cells.flatMap((cell) => {
    const own = users.filter((user) => fastest(user).cell === cell.id).slice(0, cell.resourceBlocks);
    const resourceBlocks = Math.floor(cell.resourceBlocks / own.length);
    return own.map((user) => ({ user: user.id, cell: cell.id, resourceBlocks }));
  });
  const zone = message.subject.split('.').at(-1);
  nats.publish(`${env.CELLHAUL_SUBJECTS}.answer.${zone}`, Answer.encode({ id, grants }).finish());
}

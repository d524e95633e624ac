// A radio driver to start from. It reports the powers in a JSON file, { CELL: { USER: dBm } }, which you
// can edit while the network runs. Replace `measure` and `apply` to attach a real radio.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const file = process.argv[2] ?? 'signal.json';
const say = (message) => console.log(JSON.stringify(message));

function measure(cell) {
  try {
    const powers = JSON.parse(readFileSync(file, 'utf8'))[cell] ?? {};
    for (const [user, receivedDbm] of Object.entries(powers)) say({ type: 'gain', user, receivedDbm });
  } catch (error) {
    console.error(`${file}: ${error.message}`);
  }
}

let served = '';
function apply({ users }) {
  const now = users
    .map(({ user }) => user)
    .sort()
    .join(', ');
  if (now !== served) console.error(`serving ${now || 'nobody'}`);
  served = now;
}

for await (const line of createInterface({ input: process.stdin })) {
  const message = JSON.parse(line);
  if (message.type === 'grant') apply(message);
  if (message.type === 'hello') {
    measure(message.cell);
    setInterval(measure, message.staleMs / 5, message.cell);
  }
}
// The agent has gone.
process.exit();

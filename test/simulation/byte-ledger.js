import { wire } from '../../dist/lib/protocol/messages.js';

const kindOf = (subject) => subject.split('.')[3];
const add = (map, key, amount) => map.set(key, (map.get(key) ?? 0) + amount).get(key);
/** What one line of traffic leaders has told, by user. `finished` is by user and slot of arrival. */
const newAccount = () => ({
  slot: -1,
  waitingBytes: new Map(),
  creditedBytes: new Map(),
  arrivedMs: new Map(),
  finished: new Map(),
});

/** Checks that bytes are conserved, from what the traffic services and the agents send. */
export class ByteLedger {
  counts = { resumed: 0, afresh: 0, finished: 0, playedMs: 0 };
  toldSlots = new Set();
  /** By user. */
  #sentBytes = new Map();
  /** By user and request, the most that any demand has said was waiting. */
  #requestBytes = new Map();
  /** By epoch and slot, the account after it. */
  #accounts = new Map();

  constructor(world, slotMs, fail) {
    Object.assign(this, { world, slotMs, fail });
  }

  /** A leader's account goes on from the checkpoint that it reads. Returns the store to give the service. */
  watchService(host, store) {
    let [account, entered] = [];
    const { read } = store;
    store.read = async (key) => {
      const fields = await read(key);
      const saved = fields.has('state') && JSON.parse(Buffer.from(fields.get('state')));
      const { epoch, slot } = saved.experience ?? {};
      account = saved ? structuredClone(this.#accounts.get(`${epoch} ${slot}`)) : newAccount();
      if (saved) this.counts.resumed++;
      // Every slot that ends is offered to the store, though it may be neither written nor told.
      const { saved: checkpoints } = host.service;
      checkpoints.write = (fence, checkpoint) => {
        if (checkpoint !== entered) this.#enter(account, (entered = checkpoint));
        return Object.getPrototypeOf(checkpoints).write.call(checkpoints, fence, checkpoint);
      };
      return fields;
    };
    host.onPublish = (subject, data) => {
      if (kindOf(subject) === 'experience') this.toldSlots.add(wire.Experience.decode(data).slot);
      if (kindOf(subject) !== 'demand') return;
      for (const { user, requestId, need } of wire.Demand.decode(data).users) {
        const key = `${user} ${requestId}`;
        this.#requestBytes.set(key, Math.max(this.#requestBytes.get(key) ?? 0, need.waitingBytes));
      }
    };
    return store;
  }

  watchAgent(host) {
    const { onPublish } = host;
    /** By user and request: what the cell last said was left, since its agent started. */
    let [agent, left] = [];
    host.onPublish = (subject, data) => {
      onPublish(subject, data);
      if (kindOf(subject) !== 'outcome') return;
      if (agent !== host.service) [agent, left] = [host.service, new Map()];
      const { cell, slot, users, progress } = wire.Outcome.decode(data);
      for (const { user, requestId, bytes } of users) {
        add(this.#sentBytes, user, bytes);
        const key = `${user} ${requestId}`;
        if (!(bytes <= (left.get(key) ?? this.#requestBytes.get(key))))
          this.fail(`slot ${slot}: ${cell} sent ${user} more than was waiting`);
      }
      left = new Map(progress.map(({ user, requestId, leftBytes }) => [`${user} ${requestId}`, leftBytes]));
    };
  }

  #enter(account, { state, experience: { epoch, slot, users, afresh } }) {
    const { waitingBytes, creditedBytes, arrivedMs, finished } = account;
    if (afresh) for (const map of [waitingBytes, arrivedMs]) map.clear();
    // A network that counts anew meets the same files again.
    if (afresh && slot <= account.slot / 2) finished.clear();
    account.slot = slot;
    this.counts.afresh += Number(afresh);
    for (const { user, askedBytes, receivedBytes, waitingBytes: leftBytes, file, viewing } of users) {
      const broke = (what) => this.fail(`slot ${slot}: ${user} ${what}`);
      if (add(waitingBytes, user, askedBytes - receivedBytes) !== leftBytes)
        broke('asked for other bytes than it has received and waits for');
      if (add(creditedBytes, user, receivedBytes) > (this.#sentBytes.get(user) ?? 0))
        broke('is credited more than the cells sent it');
      this.counts.playedMs += viewing?.playedMs ?? 0;
      if (!file?.finished) continue;
      this.counts.finished++;
      const index = this.world.userIndex(user);
      const arrival = (arrivedMs.get(index) ?? NaN) / this.slotMs;
      if (arrival >= 0 && add(finished, `${user} ${arrival}`, 1) > this.world.arrivals.count(index, arrival))
        broke('finished a download twice');
    }
    for (const { index, transfer } of state.users) arrivedMs.set(index, transfer?.askedMs);
    this.#accounts.set(`${epoch} ${slot}`, structuredClone(account));
  }
}

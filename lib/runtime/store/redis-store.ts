import { Redis } from 'ioredis';
import { InputError, Refusal } from '../../errors.js';
import { wallClock } from '../clock.js';
import { throttledWarn, type Log } from '../log.js';
import { describe, versionError, type Server } from '../servers.js';
import { redisOptions } from './redis-options.js';
import type { Claim, ClaimResult, Fence, Fields, Store } from './store.js';

const CLAIM = `
local holder, last = redis.call('GET', KEYS[1]), tonumber(redis.call('GET', KEYS[2]) or 0)
local epoch = tonumber(ARGV[3])
if (holder and holder ~= ARGV[1]) or (epoch > 0 and last > epoch) then return {0, 0} end
if epoch == 0 then epoch = math.max(last + 1, tonumber(ARGV[4])) end
redis.call('SET', KEYS[2], string.format('%.0f', epoch))
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return {epoch, holder and 1 or 0}`;

const RELEASE = `if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end`;

// Accounts already issued may not call EXISTS. GET fails on a hash, and finds nothing on a missing key.
const HAS = `return type(redis.pcall('GET', KEYS[1])) == 'table' and 1 or 0`;

// SET comes first: when memory is full, Redis refuses a script only at its first write.
const WRITE = `
if tonumber(redis.call('GET', KEYS[1]) or 0) > tonumber(ARGV[1]) then return 0 end
redis.call('SET', KEYS[1], ARGV[1])
if ARGV[2] == 'replace' then redis.call('DEL', KEYS[2]) end
for i = 3, #ARGV, 2 do redis.call('HSET', KEYS[2], ARGV[i], ARGV[i + 1]) end
return 1`;

/** Replies by which Redis asks for patience. */
const BUSY = /^(LOADING|BUSY|TRYAGAIN|MASTERDOWN|CLUSTERDOWN)\b/;

/** Only the message is kept: the error also carries the command and its data. */
function rethrow(error: Error): never {
  if (error.name !== 'ReplyError' || BUSY.test(error.message)) throw error;
  throw new Refusal(`Redis refuses: ${error.message.replace(/\.? script: \w+, on @.*/s, '')}`);
}

/** Only the message may be logged: the command carries its arguments, password and all. */
type RedisError = Error & { code?: string; command?: { name: string } };

/** The error for a refusal that trying again will not mend. */
function wrongSetting(server: Server, { name, message, command }: RedisError): InputError | undefined {
  const where = `Redis at ${describe(server)}`;
  if (/^(WRONGPASS|NOAUTH)/.test(message)) {
    const fix = 'Set CELLHAUL_REDIS_USER and CELLHAUL_REDIS_PASSWORD (or CELLHAUL_REDIS_PASSWORD_FILE).';
    return new InputError(`${where} refused the credentials. ${fix}`);
  }
  if (name !== 'ReplyError' || command?.name !== 'select' || BUSY.test(message)) return undefined;
  return new InputError(`${where} refused database ${server.path} (${message}). Name another in the URL.`);
}

export class RedisStore implements Store {
  connections = 0;
  private readonly redis: Redis;
  private givenUp = false;

  /**
   * `refused` is told when, at the first connection, the server turns down our credentials or database,
   * or is too old.
   */
  constructor(server: Server, log: Log, refused: (error: Error) => void) {
    const where = describe(server);
    const warn = throttledWarn(log, wallClock);
    this.redis = new Redis(redisOptions(server));
    this.redis.on('ready', () => {
      const first = ++this.connections === 1;
      log.info({ server: where }, 'connected to Redis');
      void this.version().then((version) => {
        const tooOld = versionError('Redis', server, version);
        if (tooOld && first) refused(tooOld);
        else if (tooOld) warn({ server: where }, tooOld.message);
      });
    });
    this.redis.on('error', (error: RedisError) => {
      const lasting = wrongSetting(server, error);
      const final = lasting && this.connections === 0;
      // The client would go on in database 0.
      if (error.command?.name === 'select') this.redis.disconnect(!final);
      if (final) {
        this.givenUp = true;
        return refused(lasting);
      }
      const cause = error.message || error.code;
      if (!this.givenUp) warn({ server: where, cause }, `cannot reach Redis at ${where}; still trying`);
    });
  }

  async claim({ leaseKey, epochKey, holder, ttlMs, epoch, leastEpoch }: Claim): Promise<ClaimResult> {
    const result = await this.redis
      .eval(CLAIM, 2, leaseKey, epochKey, holder, Math.ceil(ttlMs), epoch, leastEpoch)
      .catch(rethrow);
    const [granted, unbroken] = result as [number, number];
    return { epoch: granted, unbroken: unbroken === 1 };
  }

  async release(leaseKey: string, holder: string): Promise<void> {
    await this.redis.eval(RELEASE, 1, leaseKey, holder);
  }

  async isLeased(leaseKey: string): Promise<boolean> {
    return (await this.redis.get(leaseKey).catch(rethrow)) !== null;
  }

  async read(key: string): Promise<Fields> {
    return new Map(Object.entries(await this.redis.hgetallBuffer(key).catch(rethrow)));
  }

  async has(key: string): Promise<boolean> {
    return (await this.redis.eval(HAS, 1, key).catch(rethrow)) === 1;
  }

  async write(fence: Fence, key: string, fields: Fields, mode: 'replace' | 'merge'): Promise<boolean> {
    const pairs = [...fields].flatMap(([field, data]) => [
      field,
      Buffer.from(data.buffer, data.byteOffset, data.length),
    ]);
    return (
      (await this.redis
        .call('EVAL', [WRITE, 2, fence.epochKey, key, fence.epoch, mode, ...pairs])
        .catch(rethrow)) === 1
    );
  }

  async close(): Promise<void> {
    this.givenUp = true;
    this.redis.disconnect();
  }

  /** Unknown to an account that may not ask. */
  private async version(): Promise<string | undefined> {
    const info = await this.redis.info('server').catch(() => '');
    return /^redis_version:(\S+)/m.exec(info)?.[1];
  }
}

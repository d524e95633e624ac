import { TIMING } from '../../limits.js';
import { Timer, type Clock } from '../clock.js';

const PINGS = 2;
/** Messages this close together count as one, which spares a timer for each. */
const BURST_MS = 150;

/** Whatever a server sends shows that it is alive, so only a silent one is pinged. */
export class Liveness {
  private readonly timer: Timer;
  private heardMs = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly ping: () => void,
    private readonly lost: () => void,
  ) {
    this.timer = new Timer(clock);
  }

  heard(): void {
    const nowMs = this.clock.nowMs();
    if (nowMs - this.heardMs < BURST_MS) return;
    this.heardMs = nowMs;
    this.wait(0);
  }

  close(): void {
    this.timer.clear();
  }

  /** Counts pings and not time, so that a process that was itself kept off the CPU does not blame the server. */
  private wait(unanswered: number): void {
    this.timer.set(TIMING.pingMs, () => {
      if (unanswered === PINGS) return this.lost();
      this.wait(unanswered + 1);
      this.ping();
    });
  }
}

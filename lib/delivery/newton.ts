import type { Prices } from './prices.js';
import type { SmoothDual } from './smooth-dual.js';

const MOST_STEPS = 30;
const MOST_BACKTRACKS = 12;
const MOST_CG_STEPS = 25;
/** Conjugate gradients stop when the squared residual has shrunk by this factor. */
const CG_TOLERANCE = 0.003;

/** Minimises a smoothed dual over prices >= 0 by damped Newton steps, each from conjugate gradients. */
export class Newton {
  private readonly step: Float64Array;
  private readonly origin: Float64Array;
  private readonly residual: Float64Array;
  private readonly scaled: Float64Array;
  private readonly direction: Float64Array;
  private readonly product: Float64Array;

  constructor(
    private readonly dual: SmoothDual,
    private readonly prices: Prices,
  ) {
    this.step = new Float64Array(prices.length);
    this.origin = new Float64Array(prices.length);
    this.residual = new Float64Array(prices.length);
    this.scaled = new Float64Array(prices.length);
    this.direction = new Float64Array(prices.length);
    this.product = new Float64Array(prices.length);
  }

  /** Moves the prices until a step promises less than `tolerance`. */
  minimise(temperature: number, tolerance: number): void {
    const { dual, prices, origin } = this;
    let value = dual.evaluate(prices, temperature);
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      this.damp();
      const promise = this.findStep();
      if (!(promise > tolerance)) return;
      origin.set(prices);
      for (let length = 1, backtracks = 0; ; length *= 0.35) {
        this.advance(length);
        const reached = dual.evaluate(prices, temperature);
        if (reached < value - 0.01 * length * promise) {
          value = reached;
          break;
        }
        if (++backtracks === MOST_BACKTRACKS) return prices.set(origin);
      }
    }
  }

  private advance(length: number): void {
    const { prices, origin, step } = this;
    for (let i = 0; i < prices.length; i++) prices[i] = Math.max(0, origin[i] + length * step[i]);
  }

  /** Where the dual is flat, this lets a falling price just reach zero and a rising one about triple. */
  private damp(): void {
    const { gradient, blocks } = this.dual;
    for (let i = 0; i < gradient.length; i++) {
      const slope = gradient[i];
      const price = this.prices[i];
      const at = 3 * (i >> 1) + 2 * (i & 1);
      const damping = slope > 0 ? slope / (price + 1e-12) : -slope / (2 * price + 2);
      blocks[at] = blocks[at] * (1 + 1e-6) + damping + 1e-6 / (1 + price);
    }
  }

  /** Solves Hessian x step = -gradient, and returns the fall in value that the slope promises. */
  private findStep(): number {
    const { step, residual, scaled, direction, product } = this;
    const { gradient } = this.dual;
    const size = step.length;
    step.fill(0);
    for (let i = 0; i < size; i++) residual[i] = -gradient[i];
    let error = this.precondition();
    direction.set(scaled);
    const goal = error * CG_TOLERANCE;
    for (let steps = 0; steps < MOST_CG_STEPS && error > goal; steps++) {
      this.multiply();
      const length = error / dot(direction, product);
      if (!(length > 0 && length < Infinity)) break;
      for (let i = 0; i < size; i++) {
        step[i] += length * direction[i];
        residual[i] -= length * product[i];
      }
      const before = error;
      error = this.precondition();
      for (let i = 0; i < size; i++) direction[i] = scaled[i] + (error / before) * direction[i];
    }
    return -dot(gradient, step);
  }

  private multiply(): void {
    const { direction, product } = this;
    const { blocks } = this.dual;
    for (let i = 0, at = 0; i < product.length; i += 2, at += 3) {
      product[i] = blocks[at] * direction[i] + blocks[at + 1] * direction[i + 1];
      product[i + 1] = blocks[at + 1] * direction[i] + blocks[at + 2] * direction[i + 1];
    }
    this.dual.addCoupling(direction, product);
  }

  /** Solves each cell's own 2 x 2 block for the residual, and returns the residual's size. */
  private precondition(): number {
    const { residual, scaled } = this;
    const { blocks } = this.dual;
    for (let i = 0, at = 0; i < scaled.length; i += 2, at += 3) {
      const determinant = blocks[at] * blocks[at + 2] - blocks[at + 1] * blocks[at + 1];
      scaled[i] = (blocks[at + 2] * residual[i] - blocks[at + 1] * residual[i + 1]) / determinant;
      scaled[i + 1] = (blocks[at] * residual[i + 1] - blocks[at + 1] * residual[i]) / determinant;
    }
    return dot(residual, scaled);
  }
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** A positive definite Hessian over pairs of variables, never formed in full. */
export interface Curvature {
  /** Its 2 x 2 diagonal blocks, three numbers each: first diagonal, off-diagonal, second diagonal. */
  readonly blocks: Float64Array;
  multiply(vector: Float64Array, product: Float64Array): void;
}

const MAX_ITERATIONS = 40;
const RESIDUAL_SHARE = 1e-3;

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function divideByBlocks(blocks: Float64Array, vector: Float64Array, quotient: Float64Array): void {
  for (let i = 0, block = 0; i < vector.length; i += 2, block += 3) {
    // Shrinking the off-diagonal keeps a nearly singular block invertible.
    const cross = blocks[block + 1] * (1 - 1e-9);
    const determinant = blocks[block] * blocks[block + 2] - cross * cross;
    quotient[i] = (blocks[block + 2] * vector[i] - cross * vector[i + 1]) / determinant;
    quotient[i + 1] = (blocks[block] * vector[i + 1] - cross * vector[i]) / determinant;
  }
}

/** Roughly solves Hessian x direction = -gradient, by preconditioned conjugate gradients. */
export function newtonDirection(curvature: Curvature, gradient: Float64Array): Float64Array {
  const residual = gradient.map((slope) => -slope);
  const [direction, scaled, product] = [0, 0, 0].map(() => new Float64Array(gradient.length));
  divideByBlocks(curvature.blocks, residual, scaled);
  const search = scaled.slice();
  let size = dot(residual, scaled);
  const enough = size * RESIDUAL_SHARE;
  for (let iteration = 0; iteration < MAX_ITERATIONS && size > enough; iteration++) {
    curvature.multiply(search, product);
    const length = size / dot(search, product);
    if (!(length > 0 && length < Infinity)) break;
    for (let i = 0; i < direction.length; i++) {
      direction[i] += length * search[i];
      residual[i] -= length * product[i];
    }
    divideByBlocks(curvature.blocks, residual, scaled);
    const previousSize = size;
    size = dot(residual, scaled);
    for (let i = 0; i < search.length; i++) search[i] = scaled[i] + (size / previousSize) * search[i];
  }
  return direction;
}

import { onTestFinished } from 'vitest';
import { Sandbox } from './harness.js';

export * from './harness.js';

/** A sandbox that closes when the current test ends. */
export function sandbox() {
  const box = new Sandbox();
  onTestFinished(() => box.close());
  return box;
}

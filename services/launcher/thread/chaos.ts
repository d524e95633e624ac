import type { ChaosOptions, ChaosResult } from '../chaos/types.js';
import { Remote } from './remote.js';

/** Tries seeded events against a scenario. A failure is shrunk and given in the result, and throws no error. */
export async function chaos(options: ChaosOptions = {}): Promise<ChaosResult> {
  const remote = await Remote.open('chaos', options);
  return remote.call<ChaosResult>('run').finally(() => remote.dispose());
}

import type { DeliveryProblem } from '../../lib/delivery/problem.js';
import { linkValue, type Muting } from '../../lib/learning/link-value.js';
import { linkModel } from '../../lib/model/radio/link-model.js';

/** What each link is worth to placement. With no muting, that is the rate that the problem has already. */
export function linkValues(problem: DeliveryProblem, muting: Muting | undefined): Float64Array {
  const { powers, linkStart, linkCell, linkMbpsPerRb, linkBarred } = problem;
  if (!muting || !powers) return linkMbpsPerRb;
  const { linkMw, otherMw, canMute } = powers;
  const model = linkModel(powers.radio);
  const values = new Float64Array(linkMw.length);
  for (let user = 0; user < problem.userCount; user++) {
    let [allOnMw, mutedMw, strongestMw] = [otherMw[user], 0, 0];
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      allOnMw += linkMw[link];
      mutedMw += canMute[linkCell[link]] * linkMw[link];
      if (!linkBarred?.[link]) strongestMw = Math.max(strongestMw, linkMw[link]);
    }
    for (let link = linkStart[user]; link < linkStart[user + 1]; link++) {
      if (linkBarred?.[link]) continue;
      const signalMw = linkMw[link];
      const mutableMw = mutedMw - canMute[linkCell[link]] * signalMw;
      values[link] = linkValue(model, muting, {
        signalMw,
        allOnMw,
        mutableMw,
        strongest: signalMw >= strongestMw,
      });
    }
  }
  return values;
}

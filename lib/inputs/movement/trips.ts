// When a user is on a trip.

/**
 * The start and end of each trip in turn. A trip is a run of positions with one label and no gap longer than
 * `gapS`. A position with an empty label is in none.
 */
export function tripsOf(timeS: Float64Array, labels: string[], gapS = Infinity): Float64Array {
  const bounds: number[] = [];
  timeS.forEach((nowS, i) => {
    if (labels[i] === '') return;
    if (labels[i] === labels[i - 1] && nowS - timeS[i - 1] <= gapS) bounds[bounds.length - 1] = nowS;
    else bounds.push(nowS, nowS);
  });
  return Float64Array.from(bounds);
}

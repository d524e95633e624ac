/**
 * What `test` finds for the lowest index below `count`. It tries `jobs` indexes at a time, which changes how long
 * it takes and never the answer.
 */
export async function firstFound<T>(
  count: number,
  jobs: number,
  test: (index: number) => Promise<T | undefined>,
): Promise<T | undefined> {
  let [next, end] = [0, count];
  let first: T | undefined;
  const drain = async (): Promise<void> => {
    while (next < end) {
      const index = next++;
      const found = await test(index);
      if (found !== undefined && index < end) [first, end] = [found, index];
    }
  };
  await Promise.all(Array.from({ length: Math.min(jobs, count) }, drain));
  return first;
}

export function dbmToMw(powerDbm: number): number {
  return Math.exp(powerDbm * (Math.LN10 / 10));
}

/** The paper's path loss is 37 + 30 log10(d); nearer than a metre counts as a metre. */
export function pathLossDb(distanceM: number, atOneMetreDb: number, exponent: number): number {
  return atOneMetreDb + 10 * exponent * Math.log10(Math.max(1, distanceM));
}

const SUBCARRIERS_PER_BLOCK = 12;

/** How far a whole carrier's power is above its RSRP, which is one subcarrier's (3GPP TS 36.214). */
export const rsrpToCarrierDb = (resourceBlocks: number): number =>
  10 * Math.log10(SUBCARRIERS_PER_BLOCK * resourceBlocks);

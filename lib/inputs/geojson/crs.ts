// The `crs` member of GeoJSON from before RFC 7946, which map software still writes.
import type { Point } from '../plane.js';

export type System = 'degrees' | 'web-mercator' | 'metres';

type Codes = (number | [first: number, last: number])[];

/** Common EPSG codes. For any other, the scenario gives the unit. */
const SYSTEMS: [System, Codes][] = [
  [
    'degrees',
    [4326, 4979, 4148, 4167, 4171, 4258, 4267, 4269, 4283, 4490, 4612, 4617, 4674, 6318, 6668, 7844],
  ],
  ['web-mercator', [3857, 3785, 102100, 102113, 900913]],
  // The zones of UTM on several datums.
  [
    'metres',
    [
      [32601, 32660],
      [32701, 32760],
      [25828, 25838],
      [26901, 26923],
      [28348, 28358],
      [7846, 7859],
    ],
  ],
  // National grids.
  ['metres', [2056, 2154, 2157, 2180, 2193, 3006, 3035, 3067, 3414, 21781, 27700, 28992, 31370]],
];

const MERCATOR_RADIUS_M = 6_378_137;
const DEGREES = 180 / Math.PI;

export function systemNamed(name: string): System | undefined {
  if (/CRS:?(84|83|27)h?$/i.test(name)) return 'degrees';
  const code = Number(/(?<!\d)\d+$/.exec(name)?.[0]);
  const has = (entry: Codes[number]): boolean =>
    Array.isArray(entry) ? code >= entry[0] && code <= entry[1] : code === entry;
  return SYSTEMS.find(([, codes]) => codes.some(has))?.[0];
}

/** Web Mercator's metres are stretched away from the equator, so they cannot serve as they are. */
export function fromWebMercator([x, y]: Point): Point {
  return [(x / MERCATOR_RADIUS_M) * DEGREES, Math.atan(Math.sinh(y / MERCATOR_RADIUS_M)) * DEGREES];
}

/** The plane that all of a scenario's positions share: metres as written, or a map round a point. */
export type Plane = { units: 'metres' } | { units: 'degrees'; latitude: number; longitude: number };

/** East and north, in a file's units or in metres. */
export type Point = [x: number, y: number];

export interface Extent {
  widthM: number;
  heightM: number;
}

export const FOOT_M = 0.3048;
const EARTH_RADIUS_M = 6_371_008.8;
const RADIANS = Math.PI / 180;

/** Stereographic, which keeps distances within 0.1% up to 400 km from the centre. */
export function project(plane: Plane, point: Point): Point {
  if (plane.units === 'metres') return point;
  const [east, north, centre] = [
    (point[0] - plane.longitude) * RADIANS,
    point[1] * RADIANS,
    plane.latitude * RADIANS,
  ];
  const along = Math.cos(north) * Math.cos(east);
  const scale =
    (2 * EARTH_RADIUS_M) / Math.max(1e-9, 1 + Math.sin(centre) * Math.sin(north) + Math.cos(centre) * along);
  const metres = [
    Math.cos(north) * Math.sin(east),
    Math.cos(centre) * Math.sin(north) - Math.sin(centre) * along,
  ];
  // Millimetres, so that the last bits of a platform's sine cannot change a run.
  return metres.map((value) => Math.round(value * scale * 1000) / 1000 + 0) as Point;
}

/** The median, which a stray point does not move and which lies among points either side of 180 degrees. */
export function middleOf(points: Point[]): Point {
  return [0, 1].map(
    (axis) => Float64Array.from(points, (point) => point[axis]).sort()[points.length >> 1],
  ) as Point;
}

export function planeAround(units: Plane['units'], points: Point[]): Plane {
  const [longitude, latitude] = middleOf(points);
  return units === 'metres' ? { units } : { units, latitude, longitude };
}

export function extentOf(points: Iterable<Point>): Extent {
  let [west, east, south, north] = [Infinity, -Infinity, Infinity, -Infinity];
  for (const [x, y] of points)
    [west, east, south, north] = [
      Math.min(west, x),
      Math.max(east, x),
      Math.min(south, y),
      Math.max(north, y),
    ];
  return { widthM: Math.max(0, east - west), heightM: Math.max(0, north - south) };
}

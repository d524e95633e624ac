// The tracks of GPX and KML as timed points. Each track is a user, and each of its segments a trip.
import { InputError } from '../../errors.js';
import { LIMITS } from '../../limits.js';
import { guardedId } from '../table/ids.js';
import { type Found, membersOf } from '../geojson/features.js';
import { partsOf } from '../geojson/index.js';

/** Leaves room for the number that tells tracks of one name apart. */
const NAME_LENGTH = LIMITS.idLength - 16;
const NO_TRACK = { reason: 'a waypoint, a planned route or a shape', wanted: true };

type Times = (string | null)[];

/** The positions and the times of each segment. None for a feature that is no track. */
function segmentsOf({ value = {} }: Found): [unknown[], Times][] {
  const { coordinateProperties, _gpxType } = membersOf(value.properties);
  const all = (membersOf(coordinateProperties).times ?? []) as Times | Times[];
  if (all.length === 0 && _gpxType !== 'trk') return [];
  const times = (Array.isArray(all[0]) ? all : [all]) as Times[];
  const parts = partsOf(value);
  // A KML track of one position is a point, but so is a marker beside a track.
  const lines = parts.flatMap(({ type, coordinates }) => {
    if (type === 'Point') return parts.length === times.length ? [[coordinates]] : [];
    return (
      type === 'LineString' ? [coordinates] : type === 'MultiLineString' ? coordinates : []
    ) as unknown[][];
  });
  return lines.map((line, i) => [line, times[i] ?? []]);
}

function newUser(users: Set<string>, name: unknown): string {
  const number = users.size + 1;
  const written = typeof name === 'string' ? name.slice(0, NAME_LENGTH) : '';
  let user =
    written
      .replace(/\p{Surrogate}/u, '')
      .normalize()
      .trim() || `track-${number}`;
  while (users.has(user)) user += ` (${number})`;
  users.add(user);
  return user;
}

export function* timedPoints(features: Found[], file: string): Generator<Found[]> {
  if (!features.some((feature) => segmentsOf(feature).some(([, times]) => times.some(Boolean)))) {
    if (features.some(({ value }) => membersOf(value?.properties).timestamp)) return yield features;
    throw new InputError(
      `${file}: no track point has a time, as in a planned route. Export a recorded track, or give each <trkpt> a <time> in GPX, or each <gx:coord> a <when> in KML.`,
    );
  }
  const users = new Set<string>();
  let [track, user] = [0, ''];
  for (const feature of features) {
    const { value, line, pieceOf } = feature;
    const segments = segmentsOf(feature);
    if (segments.length === 0) {
      yield [value?.geometry ? { line, skip: NO_TRACK } : feature];
      continue;
    }
    if (pieceOf!.feature !== track)
      [track, user] = [pieceOf!.feature, newUser(users, membersOf(value?.properties).name)];
    for (const [part, [points, times]] of segments.entries())
      yield points.flatMap((coordinates, i): Found | [] => {
        if (i > 0 && times[i] === times[i - 1] && String(coordinates) === String(points[i - 1])) return [];
        if (!times[i]) return { line, skip: { reason: 'a point with no time' } };
        const properties = { user: guardedId(user), time: times[i], trip: pieceOf!.segment + part };
        return { line, value: { geometry: { type: 'Point', coordinates }, properties } };
      });
  }
}

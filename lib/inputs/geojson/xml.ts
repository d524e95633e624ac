// KML and GPX, which a library turns into GeoJSON, one placemark or track at a time.
import type { Element } from '@xmldom/xmldom';
import { InputError } from '../../errors.js';
import { INPUT_LIMITS } from '../../limits.js';
import { grouped } from '../../runtime/text/phrases.js';
import type { Format } from '../table/format.js';
import { refuseOversize } from '../format-rows.js';
import { rootOf, xmlRows } from '../xml-stream.js';
import { type Found, membersOf } from './features.js';
import { featureReader, GEOJSON } from './index.js';

type Kind = 'kml' | 'gpx';

const FEATURES = ['Placemark', 'NetworkLink', 'trk', 'rte', 'wpt'];
/** They would only take memory, or become columns. */
const UNREAD = ['extensions', 'ele', 'Style', 'StyleMap', 'styleUrl', 'Region', 'LookAt', 'Camera'];
/** An element takes kilobytes, so a GPX track is converted this many points at a time. */
const PIECE_POINTS = 200;

/** The elements come from our XML stream, for its limits and line numbers, and without namespace prefixes. */
async function featuresIn(kind: Kind, file: string, texts: AsyncIterable<string>): Promise<Found[]> {
  const [{ DOMImplementation }, library] = await Promise.all([
    import('@xmldom/xmldom'),
    import('@tmcw/togeojson'),
  ]);
  const document = new DOMImplementation().createDocument(null, '');
  const found: Found[] = [];
  const open: (Element | undefined)[] = [];
  let [firstLine, features, segments, held] = [0, 0, 0, 0];
  const convert = (feature: Element): void => {
    document.appendChild(feature);
    const [{ id, ...value } = {}] = library[kind](document).features.map(membersOf);
    // Such an id is made up by the editor, so the name comes before it.
    if (id) membersOf(value.properties)['placemark id'] = id;
    found.push({ value, line: firstLine, pieceOf: { feature: features, segment: segments } });
    document.removeChild(feature);
    held = 0;
  };
  const convertPoints = (): void => {
    const [track, segment] = open;
    if (track?.tagName !== 'trk' || segment?.tagName !== 'trkseg' || !segment.firstChild) return;
    // The library drops a segment of one point.
    if (segment.childNodes.length === 1) segment.appendChild(segment.firstChild.cloneNode(true));
    convert(track);
    track.replaceChild((open[1] = document.createElement('trkseg')), segment);
  };
  const stream = xmlRows(file, texts, {
    open({ name, attributes, line }) {
      if (open.length === 0 && !FEATURES.includes(name)) return;
      if (open.length === 0) [firstLine, features, held] = [line, features + 1, 0];
      if (name === 'trkseg') [firstLine, segments] = [line, segments + 1];
      const isRead = open.length === 0 || (open.at(-1) && !UNREAD.includes(name));
      const element = isRead ? document.createElement(name) : undefined;
      if (element) open.at(-1)?.appendChild(element);
      open.push(element);
      if (!element) return;
      if (++held > INPUT_LIMITS.placemarkElements)
        throw new InputError(
          `${file}, line ${firstLine}: more than the limit of ${grouped(INPUT_LIMITS.placemarkElements)} XML elements in one placemark or route. Export it as a GPX track.`,
        );
      for (const key of ['id', 'name']) if (attributes[key]) element.setAttribute(key, attributes[key]);
      if (name !== 'trkpt' && name !== 'wpt') return;
      // The library would stop reading at a decimal comma, and drop a point without a word.
      const [lat, lon] = [attributes.lat, attributes.lon].map((text) =>
        Number(text?.replace(',', '.') || NaN),
      );
      element.setAttribute('lat', String(lat));
      element.setAttribute('lon', String(lon));
      if (name === 'wpt' || !Number.isNaN(lat + lon)) return;
      found.push({ value: {}, line });
      element.parentNode!.removeChild(element);
    },
    close({ name, text }) {
      if (open.length === 2 || (open.length === 3 && held > 2 * PIECE_POINTS)) convertPoints();
      const element = open.pop();
      if (!element) return;
      if (name === 'trkseg') element.parentNode?.removeChild(element);
      else if (text.trim() !== '')
        element.appendChild(document.createTextNode(text.trim().replace(/\s+/g, ' ')));
      if (open.length === 0 && name !== 'trk') convert(element);
    },
  });
  for await (const rows of stream) for (const { line, skip } of rows) found.push({ line, skip });
  convertPoints();
  if (found.length === 0)
    throw new InputError(
      `${file}: there is no placemark, waypoint or track in it. Export one that has some.`,
    );
  return found;
}

/** `select` gives the features that become rows, in batches. */
export const xmlFormat = (
  kind: Kind,
  select: (found: Found[], file: string) => Iterable<Found[]> = (found) => [found],
): Format => ({
  name: kind,
  longestLine: Infinity,
  recognises: (start) => rootOf(start) === kind,
  async open(_start, source, texts) {
    const { mapElements, geoJsonBytes } = INPUT_LIMITS;
    await refuseOversize(source.file, texts(), /<\w/g, [mapElements, 'XML elements'], geoJsonBytes);
    const found = await featuresIn(kind, source.file, texts());
    return featureReader(source, texts(), () => select(found, source.file));
  },
});

/** For a table of places. */
export const MAP_FORMATS = [GEOJSON, xmlFormat('kml'), xmlFormat('gpx')];

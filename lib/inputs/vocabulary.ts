// The usual headings of each kind of table, in the plain form of `plainName`.
import type { Vocabulary } from './table/headings.js';

export const words = (text: string): string[] => text.split(' ');
/** Each word alone and with `id` after it. */
export const ids = (text: string): string[] => words(text).flatMap((word) => [word, `${word}id`]);

export const position = {
  latitude: [words('latitude lat sitelatitude sitelat gpslat gpslatitude latitud breitengrad breite')],
  longitude: [words('longitude lon lng long sitelongitude sitelon gpslon gpslongitude longitud langengrad')],
  x: [words('x easting eastings posx xpos positionx xcoord xcoordinate coordx')],
  y: [words('y northing northings posy ypos positiony ycoord ycoordinate coordy')],
  position: [words('wkt geom geometry thegeom coordinates coords latlon latlng latlong lonlat lnglat')],
};

export const time = {
  time: [
    words(
      'time timestamp datetime ts epoch unixtime unixtimestamp eventtime timeofday timelocal createdat requestedat zeit uhrzeit heure hora',
    ),
    words('t requesttime starttime when'),
  ],
  date: [words('date datum fecha'), words('day')],
};

export const user = [
  [...ids('user client subscriber ue customer viewer'), ...words('uid username imsi')],
  [...ids('device phone node vehicle'), ...words('ip clientip cip remoteaddr ipaddress')],
];

export const cells = ids('cell site sbs bs basestation station enb enodeb gnb ap accesspoint tower');

export const SITE_WORDS: Vocabulary = {
  id: [['id', ...cells], words('name sitename cellname label')],
  ...position,
};

/** A sector's number may be unique only within its mast. */
export const SECTOR_WORDS = [...ids('sector cell localcell'), ...words('sectorno sectornumber cid ci lcid')];
export const MAST_WORDS = [
  ...ids('site mast node nodeb enb enodeb gnb gnodeb bts bs basestation station tower'),
  ...words('id name sitename lac tac area'),
];

/** The record numbers that map software gives to each row. */
export const RECORD_WORDS = words('objectid fid ogcfid oid gid uid uuid guid globalid');

const rates = words('rate throughput tput datarate bitrate goodput capacity');
const rateUnits = words('mbps mbits mbit kbps kbits kbit bps bits');
/** Each word alone, and per resource block. */
const perBlock = (names: string[]): string[] =>
  names.flatMap((name) => ['', ...words('perrb rb perprb prb perresourceblock')].map((per) => name + per));

export const CURVE_WORDS: Vocabulary = {
  sinr: [words('sinr snr snir cinr').flatMap((word) => [word, `${word}db`])],
  rate: [
    perBlock([
      ...rateUnits,
      ...rates,
      ...rates.flatMap((rate) => rateUnits.map((unit) => rate + unit)),
    ]).concat(perBlock(rates).flatMap((rate) => rateUnits.map((unit) => rate + unit))),
  ],
};

export const TRACK_WORDS: Vocabulary = {
  user: [...user, words('id name')],
  trip: [ids('trip')],
  ...time,
  ...position,
};

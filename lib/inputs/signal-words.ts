// The usual headings of a signal table.
import type { Vocabulary } from './table/headings.js';
import { cells, ids, position, time, user, words } from './vocabulary.js';

export const SIGNAL_WORDS: Vocabulary = {
  cell: [[...cells, ...words('bssid wap')], words('pci mac beacon')],
  signal: [
    words('signal rssi rsrp rss dbm rxpower rxlev signalstrength signallevel'),
    words('power level strength'),
  ],
  point: [[...ids('point measurement sample scan fingerprint')], [...ids('location spot'), 'id']],
  user,
  ...time,
  ...position,
  latitude: [...position.latitude, ['currentlatitude']],
  longitude: [...position.longitude, ['currentlongitude']],
};

/** Columns of a wide signal table that describe the spot, not a cell. */
export const NOT_CELL_WORDS = [
  // A cell may well be called `tower` or `station`.
  ...Object.entries(SIGNAL_WORDS).flatMap(([role, names]) => (role === 'cell' ? [] : names.flat())),
  ...ids('floor building space room'),
  ...words(
    'relativeposition z altitude elevation height heading speed accuracy temperature noise noisefloor rsrq sinr snr',
  ),
];

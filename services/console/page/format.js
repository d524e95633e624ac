// An unknown figure is a dash, never a zero.

/** @typedef {number | null | undefined} Figure */

const threeDigits = new Intl.NumberFormat('en', {
  maximumSignificantDigits: 3,
  maximumFractionDigits: 0,
  roundingPriority: 'morePrecision',
});

export function number(/** @type {Figure} */ value, unit = '') {
  if (value === null || value === undefined) return '–';
  return (value !== 0 && Math.abs(value) < 1e-4 ? '<0.0001' : threeDigits.format(value)) + unit;
}

export const percent = (/** @type {Figure} */ share) =>
  number(typeof share === 'number' ? share * 100 : null, '%');

export const mbps = (/** @type {Figure} */ value) => number(value, ' Mbit/s');

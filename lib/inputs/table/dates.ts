// Dates and clock times as text. A time without a zone is taken as UTC: only differences matter.
import type { TableSettings } from './keys.js';

export type DateOrder = NonNullable<TableSettings['dateOrder']>;

const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    utc: 0,
    gmt: 0,
    cet: 1,
    cest: 2,
    eet: 2,
    eest: 3,
    jst: 9,
    aest: 10,
    aedt: 11,
  }).concat(Object.entries({ est: -5, edt: -4, cdt: -5, mst: -7, mdt: -6, pst: -8, pdt: -7 })),
);
const MONTH_LANGUAGES = ['en', 'de', 'fr', 'es', 'it', 'pt', 'nl'];
const CLOCK =
  /(?<=^|[\s,_@t]|\d{4}:)(\d{1,2})[:h](\d\d)(?::(\d\d(?:[.,]\d+)?))?(?!:|\d)\s*(?:([ap])\.?\s?m\b\.?)?\s*(?:uhr)?([a-z]{1,4}\b)?\s*(?:([-+])(\d\d?):?(\d\d)?\b)?/;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?z?)?$/;

/** A date, then a clock with dots, dashes or nothing between its parts, as drive-test tools and file names have it. */
const ODD_CLOCK =
  /^(\d{1,4}([-./_:])(?:\d\d?|\p{L}{3})\2\d{1,4}|\d{8})[-_t ,]+(\d\d?(?=\D)|\d\d)([-._:]?)(\d\d)\4(\d\d)(?:(?:[.,_:]|(?<=-\d\d)-(?=\d{3}$))(\d{1,9}))?(?!\d)/iu;

const LONGEST = 80;

let months: Map<string, number> | undefined;

function monthNamed(word: string): number | undefined {
  if (!months) {
    months = new Map([
      ['sep', 9],
      ['sept', 9],
      ['mrz', 3],
    ]);
    for (const language of MONTH_LANGUAGES)
      for (const month of ['long', 'short'] as const) {
        const format = new Intl.DateTimeFormat(language, { month, timeZone: 'UTC' });
        for (let i = 0; i < 12; i++)
          months.set(format.format(Date.UTC(2001, i)).toLowerCase().replace('.', ''), i + 1);
      }
  }
  return months.get(word);
}

function dayMs(year: number, month: number, day: number): number {
  const fullYear = year >= 100 ? year : year + (year < 69 ? 2000 : 1900);
  const ms = Date.UTC(fullYear, month - 1, day);
  return month >= 1 && month <= 12 && day >= 1 && ms < Date.UTC(fullYear, month) ? ms : NaN;
}

/** Cuts the clock time out of a text. `ms` counts from midnight UTC. */
function splitClock(text: string): { date: string; ms: number } {
  const clock = CLOCK.exec(text);
  if (!clock) return { date: text, ms: 0 };
  const [whole, hour, minute, second = '0', half, zone = 'z', sign, zoneHour = '0', zoneMinute = '0'] = clock;
  const hours = half ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : Number(hour);
  const seconds = Number(second.replace(',', '.'));
  const offsetMinutes = sign
    ? Number(`${sign}1`) * (Number(zoneHour) * 60 + Number(zoneMinute))
    : (ZONE_HOURS.get(zone) ?? NaN) * 60;
  const valid = hours <= 24 && Number(minute) < 60 && seconds < 61;
  return {
    date: `${text.slice(0, clock.index).replace(/(?<=\d)t$/, '')} ${text.slice(clock.index + whole.length)}`.trim(),
    ms: valid ? ((hours * 60 + Number(minute) - offsetMinutes) * 60 + seconds) * 1000 : NaN,
  };
}

/** Milliseconds since midnight, if the text is a clock time with no date. */
export function clockMs(field: string): number {
  if (field.length > LONGEST) return NaN;
  const { date, ms } = splitClock(field.toLowerCase());
  return date === '' && field !== '' ? ms : NaN;
}

export function compactDateMs(field: string): number {
  const parts = COMPACT.exec(field.toLowerCase())?.map((part) => Number(part ?? 0));
  if (!parts || parts[4] > 23 || parts[5] > 59 || parts[6] >= 61) return NaN;
  return dayMs(parts[1], parts[2], parts[3]) + ((parts[4] * 60 + parts[5]) * 60 + parts[6]) * 1000;
}

/** `2024.03.12_09.15.00` as `2024.03.12 09:15:00`. Any other text stays as it is. */
export function withUsualClock(field: string): string {
  const parts = ODD_CLOCK.exec(field);
  if (!parts) return field;
  const [whole, date, , hour, , minute, second, fraction] = parts;
  const day = date.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3').replaceAll(':', '-');
  return `${day} ${hour}:${minute}:${second}${fraction ? `.${fraction}` : ''}${field.slice(whole.length)}`;
}

/** A time in Unix milliseconds, NaN if it is none, or one for each order that makes it a date. */
export function dateMs(field: string): number | Partial<Record<DateOrder, number>> {
  if (field.length > LONGEST) return NaN;
  const found = usualDateMs(field);
  return Number.isNaN(found) ? usualDateMs(withUsualClock(field)) : found;
}

function usualDateMs(field: string): ReturnType<typeof dateMs> {
  if (COMPACT.test(field.toLowerCase())) return compactDateMs(field);
  const { date, ms } = splitClock(
    field
      .normalize('NFKC')
      .toLowerCase()
      .replace(/^['[]|\]$|\(.*\)$/g, ''),
  );
  if (date.includes(':') && !date.endsWith(':')) return NaN;
  const digits: string[] = date.match(/\d+/g) ?? [];
  const [a, b, c] = digits.map(Number);
  if (digits.length === 2) {
    // The last such word, because a weekday comes first and "mar" is Tuesday in three languages.
    const month = (date.match(/\p{L}{3,}/gu) ?? []).map(monthNamed).findLast((found) => found) ?? NaN;
    return (digits[0].length === 4 ? dayMs(a, month, b) : dayMs(b, month, a)) + ms;
  }
  if (digits.length !== 3 || /\d\s*[ap]\.?m\b|[上下]午|오[전후]|午[前後]/.test(date)) return NaN;
  if (digits[0].length === 4) return dayMs(a, b, c) + ms;
  if (digits[2].length !== 2 && digits[2].length !== 4) return NaN;
  const orders: [DateOrder, number][] = [
    ['day-first', dayMs(c, b, a) + ms],
    ['month-first', dayMs(c, a, b) + ms],
    ['year-first', digits[2].length === 2 && digits[0].length === 2 ? dayMs(a, b, c) + ms : NaN],
  ];
  const possible = orders.filter(([, value]) => !Number.isNaN(value));
  return possible.length > 0 ? Object.fromEntries(possible) : NaN;
}

import { describe, expect, test } from 'vitest';
import { dateMs } from '../../../lib/inputs/table/dates.js';
import { refusal, sites, tracks } from '../inputs/scratch.js';

describe('numbers', () => {
  const xs = async (values, keys = {}) =>
    (await sites(`id;x;y\n${values.map((x, i) => `c${i};${x};500\n`).join('')}`, keys)).inputs.sites.map(
      (site) => site.xM,
    );

  test.each([
    [
      ['1.234,5', '1.234'],
      [1234.5, 1234],
    ],
    [
      ['1,234.5', '1,234'],
      [1234.5, 1234],
    ],
    [
      ['0,5', '1,234'],
      [0.5, 1.234],
    ],
    [
      ['1 234,5', "1'234", '1\u202f234'],
      [1234.5, 1234, 1234],
    ],
    [
      ['1.234.567', '+1e3', '="12"', '12 m'],
      [1234567, 1000, 12, 12],
    ],
    [
      ['(12.5)', '12.5-', '１２'],
      [-12.5, -12.5, 12],
    ],
    [
      ['5', '6', '0x10', 'Infinity', '7'],
      [5, 6, 7],
    ],
  ])('%j', async (written, read) => expect(await xs(written)).toEqual(read));

  test('asks about 1,234 when nothing settles it', async () => {
    expect(await refusal(xs(['1,234']))).toMatch(/line 2: "1,234" could be 1.234 or 1234. Set cells.decimal/);
    expect(await refusal(xs(['1.234']))).toMatch(/cells.decimal/);
    expect([await xs(['1,234'], { decimal: ',' }), await xs(['1,234'], { decimal: '.' })]).toEqual([
      [1.234],
      [1234],
    ]);
  });
});

describe('times', () => {
  test.each([
    '2024-03-25T14:05:00Z',
    '2024-03-25 14:05',
    '2024-03-25T16:05:00.000+02:00',
    '2024/3/25 2:05 PM',
    '20240325T140500Z',
    '[25/Mar/2024:07:05:00 -0700]',
    'Mon, 25 Mar 2024 14:05:00 GMT',
    'March 25, 2024 at 2:05 p.m.',
    'Mon Mar 25 14:05:00 2024',
    '25-Mar-24 14:05',
    '25. März 2024 15:05 CET',
    '25 mars 2024 14h05',
    '2024年3月25日 14:05',
    '14:05 2024-03-25',
    'Mon Mar 25 2024 15:05:00 GMT+0100 (Central European Standard Time)',
  ])('%s', (text) => expect(dateMs(text)).toBe(Date.UTC(2024, 2, 25, 14, 5)));

  test.each(['2024-02-30', '2024-13-01', '2024-01-01 25:00', '2024-01-01 10:00 XYZ', 'soon', '10:00'])(
    '%s is no time',
    (text) => expect(dateMs(text)).toBeNaN(),
  );

  const seconds = async (heading, values, keys = {}) => [
    ...(await tracks(`user;x;y;${heading}\n${values.map((value) => `u;5;500;${value}\n`).join('')}`, keys))
      .inputs.tracks[0].timeS,
  ];
  const DAY = 86_400;

  test.each([
    ['time', ['1700000000', '1700000060'], [0, 60]],
    ['time', ['1700000060000', '1700000000000'], [0, 60]],
    ['time', ['1700000000000000', '1700000060000000'], [0, 60]],
    ['time', ['1,700,000,000', '1,700,000,060'], [0, 60]],
    ['time', ['0', '1,5'], [0, 1.5]],
    ['ts', ['1700000060000', '1700000000000'], [0, 60]],
    ['timeMs', ['0', '1500'], [0, 1.5]],
    ['time_ms', ['0', '1500'], [0, 1.5]],
    ['Time (min)', ['0', '2'], [0, 120]],
    ['time', ['20240131', '20240201'], [0, DAY]],
    ['time', ['20240131235900', '20240201000000'], [0, 60]],
    ['date', ['01/02/2024', '02/02/2024', '13/02/2024'], [0, DAY, 12 * DAY]],
    ['date', ['02/01/2024', '02/02/2024', '2/13/24'], [0, DAY, 12 * DAY]],
    ['date', ['01.02.2024', '02.02.2024'], [0, DAY]],
    ['date;time', ['2024-01-31;23:59:00', '2024-02-01;12:00 AM'], [0, 60]],
    ['date;time', ['45322;23:59', '2024-02-01;00:00'], [0, 60]],
    ['time;date', ['23:59;31.01.2024', '00:00;01.02.2024'], [0, 60]],
    ['date;timestamp', ['2024-01-31;1700000000', '2024-01-31;1700000060'], [0, 60]],
    ['time', ['08:00:00', '08:01:00'], [0, 60]],
  ])('%s: %j', async (heading, values, read) => expect(await seconds(heading, values)).toEqual(read));

  test('asks whether the day or the month is first', async () => {
    const dates = ['01/02/2024', '02/02/2024'];
    expect(await refusal(seconds('date', dates))).toMatch(
      /line 2: .*day-first or month-first.*users.positions.dateOrder/,
    );
    expect(await seconds('date', dates, { dateOrder: 'month-first' })).toEqual([0, 31 * DAY]);
    expect(await refusal(seconds('date', ['24-01-15', '24-01-16']))).toMatch(/year-first/);
    expect(await refusal(seconds('date', ['13/01/2024', '01/13/2024']))).toMatch(
      /line 3: .*not a day-first date/,
    );
  });

  test('finds the order of dates far down the file', async () => {
    expect(await seconds('date', [...Array(3000).fill('01/02/2024'), '13/02/2024'])).toEqual([0, 12 * DAY]);
  });

  test("asks about a spreadsheet's day numbers", async () => {
    expect(await refusal(seconds('time', ['45300.5', '45301']))).toMatch(/users.positions.timeUnit/);
    expect(await seconds('time', ['45300.5', '45301'], { timeUnit: 'days' })).toEqual([0, DAY / 2]);
  });
});

// The frame of every plot: a standalone SVG image with its title and legend, small enough for a phone or a column.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';

export const WIDTH = 400;
export const LINE_HEIGHT = 16;
const FONT_SIZE = 13;
/** No browser is there to measure text, so this is on the wide side of a letter. */
const LETTER_WIDTH = 7.6;
const SAMPLE_WIDTH = 44;
const EDGE = 10;
export const INK = '#222';

/** After Okabe and Ito, for any colour vision. The lists' lengths differ, so that styles repeat late. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#000000', '#cc79a7', '#e69f00', '#56b4e9', '#777777'];
const SYMBOLS = ['circle', 'square', 'triangle', 'diamond', 'cross', 'star', 'wye'] as const;
const DASHES = [
  'none',
  '7 3',
  '1.5 3.5',
  '9 3 1.5 3',
  '3.5 3.5',
  '14 4',
  '7 3 1.5 3 1.5 3',
  '1.5 7',
  '14 3 4 3',
];

/** One line or mark. Its dashes and marker tell it apart without colour. */
export interface Style {
  name: string;
  colour: string;
  symbol: (typeof SYMBOLS)[number];
  dashes: string;
  hollow: boolean;
}

/** With variants, the dashes and the marker's filling tell the variant. */
export function styleOf(name: string, policy: number, variant?: number): Style {
  return {
    name,
    colour: COLOURS[policy % COLOURS.length],
    symbol: SYMBOLS[policy % SYMBOLS.length],
    dashes: DASHES[(variant ?? policy) % DASHES.length],
    hollow: (variant ?? Math.floor(policy / SYMBOLS.length)) % 2 === 1,
  };
}

export const lineOf = ({ colour, dashes }: Style): Plot.MarkOptions => ({
  stroke: colour,
  strokeDasharray: dashes,
  strokeWidth: 1.5,
});

export const markerOf = ({ colour, symbol, hollow }: Style): Plot.DotOptions => ({
  symbol,
  r: 3.4,
  fill: hollow ? '#fff' : colour,
  stroke: colour,
  strokeWidth: 1,
});

/** Without the characters that XML forbids. */
export const plain = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, ' ');

export const escapeMarkup = (text: string): string =>
  plain(text).replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);

/** In letters. Capitals are wider, and East Asian scripts and emoji wider still. */
const widthOf = (text: string): number =>
  [...text].reduce((width, c) => width + (c > '\u2e7f' ? 1.9 : /[A-Zmw@%]/.test(c) ? 1.4 : 0.95), 0);

/** Lines that fit so many pixels. Plot's own wrapping breaks no long word, and a file's path is one. */
export function wrapped(text: string, pixels: number): string[] {
  const lines = [''];
  const fits = (line: string): boolean => widthOf(line.trimEnd()) * LETTER_WIDTH <= pixels;
  for (const word of plain(text).split(/(?<= )/)) {
    for (const piece of fits(word) ? [word] : word) {
      if (fits(lines.at(-1) + piece)) lines[lines.length - 1] += piece;
      else lines.push(piece);
    }
  }
  return lines.map((line) => line.trimEnd());
}

const { document } = parseHTML('<html></html>') as { document: Plot.PlotOptions['document'] };

/** A part of the image, from top to bottom. */
export type Panel = Plot.PlotOptions & { height: number };

/** Its marks are placed in pixels. */
const freePanel = (height: number, marks: Plot.Markish[]): Panel => ({
  height,
  x: { type: 'identity', axis: null },
  y: { type: 'identity', axis: null },
  marks,
});

const textAt = (x: number, y: number, lines: string[], options?: Plot.TextOptions): Plot.Markish =>
  Plot.text([[x, y]], {
    text: () => lines.join('\n'),
    textAnchor: 'start',
    lineAnchor: 'top',
    lineHeight: LINE_HEIGHT / FONT_SIZE,
    ...options,
  });

/** Under a plot, in the middle. */
export function axisLabel(text: string): Panel {
  const lines = wrapped(text, WIDTH - 2 * EDGE);
  return freePanel(LINE_HEIGHT * lines.length + 6, [textAt(WIDTH / 2, 2, lines, { textAnchor: 'middle' })]);
}

export function legend(styles: Style[]): Panel {
  const room = WIDTH - 2 * EDGE - SAMPLE_WIDTH - 6;
  const columns = styles.every(({ name }) => wrapped(name, room - WIDTH / 2 + EDGE).length === 1) ? 2 : 1;
  let y = 4;
  const marks = styles.flatMap((style, index) => {
    const [left, top] = [EDGE + (index % columns) * (WIDTH / 2 - EDGE), y];
    const lines = wrapped(style.name, room);
    if ((index + 1) % columns === 0 || index === styles.length - 1) y += LINE_HEIGHT * lines.length + 2;
    const along = (share: number): number[] => [left + share * SAMPLE_WIDTH, top + 5];
    return [
      Plot.line([along(0), along(1)], lineOf(style)),
      Plot.dot([along(0.5)], markerOf(style)),
      textAt(left + SAMPLE_WIDTH + 6, top, lines),
    ];
  });
  return freePanel(y, marks);
}

export function chartSvg(title: string, note: string, panels: Panel[]): string {
  const [titleLines, noteLines] = [wrapped(title, 0.85 * WIDTH), note ? wrapped(note, 1.08 * WIDTH) : []];
  const noteTop = EDGE + LINE_HEIGHT * titleLines.length + 3;
  const heading = freePanel(noteTop + LINE_HEIGHT * noteLines.length, [
    textAt(EDGE, EDGE, titleLines, { fontSize: 14, fontWeight: 'bold' }),
    textAt(EDGE, noteTop, noteLines, { fontSize: 12, fill: '#555' }),
  ]);
  let height = 0;
  const groups = [heading, ...panels].map((panel) => {
    const svg = Plot.plot({ document, width: WIDTH, ...panel });
    // Its style sheet is for a page, and would reach the other plots of one.
    svg.querySelector('style').remove();
    const group = `<g transform="translate(0,${height})" text-anchor="middle">${svg.innerHTML}</g>`;
    height += panel.height;
    return group.replace(/ (d|transform|[xy][12])="[^"<]*"(?=[^<>]*>)/g, (place) =>
      place.replace(/(\.\d\d)\d+/g, '$1'),
    );
  });
  height += 4;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" height="${height}"` +
      ` role="img" aria-label="${escapeMarkup(title)}" font-family="sans-serif" font-size="${FONT_SIZE}"` +
      ` fill="${INK}" color="${INK}">`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    ...groups,
    '</svg>\n',
  ].join('\n');
}

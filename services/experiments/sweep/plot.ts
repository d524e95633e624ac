import { linearAxis, valueAxis } from './axes.js';
import { axisTitle } from './metrics.js';
import { type Sweep, valueText } from './plan.js';
import { estimateText, type Row } from './tables.js';

const WIDTH = 480;
const AREA = { left: 60, right: 460, top: 40, bottom: 290 };
/** The Okabe-Ito palette, which readers with any colour vision can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
const MARKERS = [
  'm-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0',
  'm-3-3h6v6h-6z',
  'm0-4 4 7h-8z',
  'm0-4 4 4-4 4-4-4z',
  'm0 4 4-7h-8z',
];
const DASHES = ['none', '7 4', '2 3', '9 3 2 3', '14 5', '1 6'];
const LEGEND = { top: AREA.bottom + 62, lineHeight: 18, characterWidth: 6.8, sampleWidth: 30 };

export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`).replace(/\p{Cc}/gu, ' ');
}

const round = (pixels: number): number => Math.round(pixels * 10) / 10;

function label(x: number, y: number, text: string, attributes = 'text-anchor="middle"'): string {
  return `<text x="${round(x)}" y="${round(y)}" ${attributes}>${escapeMarkup(text)}</text>`;
}

function stroke(path: string, colour: string, attributes = ''): string {
  return `<path d="${path}" fill="none" stroke="${colour}" ${attributes}/>`;
}

function marker(x: number, y: number, policy: number, tip: string): string {
  const shape = `M${round(x)} ${round(y)}${MARKERS[policy % MARKERS.length]}`;
  return `<path d="${shape}" fill="${colourOf(policy)}"><title>${escapeMarkup(tip)}</title></path>`;
}

const colourOf = (policy: number): string => COLOURS[policy % COLOURS.length];
const lineStyle = (variant: number): string =>
  `stroke-width="1.6" stroke-dasharray="${DASHES[variant % DASHES.length]}"`;

/** Colour and marker tell the policy, and dashes the variant. */
function legend(policies: string[], variants: string[]): { parts: string[]; bottom: number } {
  const parts: string[] = [];
  let y = LEGEND.top - LEGEND.lineHeight;
  for (const names of variants.length > 1 ? [policies, variants] : [policies]) {
    let x = Infinity;
    names.forEach((name, index) => {
      const width = LEGEND.sampleWidth + 20 + name.length * LEGEND.characterWidth;
      if (x + width > WIDTH) [x, y] = [AREA.left, y + LEGEND.lineHeight];
      const sample = `M${round(x)} ${y - 4}h${LEGEND.sampleWidth}`;
      if (names === variants) parts.push(stroke(sample, '#444', lineStyle(index)));
      else
        parts.push(
          stroke(sample, colourOf(index), lineStyle(0)),
          marker(x + LEGEND.sampleWidth / 2, y - 4, index, name),
        );
      parts.push(label(x + LEGEND.sampleWidth + 5, y, name, ''));
      x += width;
    });
  }
  return { parts, bottom: y + 12 };
}

/** One metric against the swept key, as an SVG image with a bar for each confidence interval. */
export function plotSvg(
  sweep: Sweep,
  { metric, title }: Sweep['plots'][number],
  rows: Row[],
  yTitle = axisTitle(metric),
): string {
  const estimates = new Map(
    rows.flatMap((row) => (row.summary[metric] ? [[row, row.summary[metric]] as const] : [])),
  );
  const ends = [...estimates.values()].flatMap(({ mean, margin = 0 }) => [mean - margin, mean + margin]);
  const isShare = /(Share|Ratio|fairness)$/.test(metric);
  const low = metric.startsWith('utility') ? Math.min(0, ...ends) : 0;
  const high = Math.min(isShare ? 1 : Infinity, Math.max(0, ...ends));
  const [xAxis, yAxis] = [valueAxis(sweep.values), linearAxis(low, high)];
  const xAt = (position: number): number => round(AREA.left + position * (AREA.right - AREA.left));
  const yAt = (position: number): number => round(AREA.bottom - position * (AREA.bottom - AREA.top));
  const yOf = (value: number): number => yAt(yAxis.position(Math.min(high, Math.max(low, value))));
  const policies = [...new Set(rows.map(({ policy }) => policy))];
  const variants = [...new Set(rows.map(({ variant }) => variant))];

  const lines = policies.flatMap((name, policy) =>
    variants.flatMap((variantName, variant) => {
      const points = rows
        .filter((row) => row.policy === name && row.variant === variantName && estimates.has(row))
        .map((row) => ({ x: xAt(xAxis.position(row.value)), row, ...estimates.get(row)! }))
        .sort((a, b) => a.x - b.x);
      if (points.length === 0) return [];
      const bars = points.map(({ x, mean, margin }) =>
        margin ? `M${x - 3} ${yOf(mean - margin)}h6m-3 0V${yOf(mean + margin)}m-3 0h6` : '',
      );
      return [
        stroke(
          `M${points.map(({ x, mean }) => `${x} ${yOf(mean)}`).join('L')}`,
          colourOf(policy),
          lineStyle(variant),
        ),
        stroke(bars.join(''), colourOf(policy)),
        ...points.map(({ x, mean, row }) => {
          const where = [name, variantName, valueText(row.value)].filter((part) => part !== '').join(', ');
          return marker(x, yOf(mean), policy, `${where}: ${estimateText(row.summary[metric])}`);
        }),
      ];
    }),
  );

  const { parts, bottom } = legend(policies, variants);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom}" width="${WIDTH}" height="${bottom}"` +
      ` role="img" aria-label="${escapeMarkup(title)}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<rect width="${WIDTH}" height="${bottom}" fill="#fff"/>`,
    label(AREA.left, 22, title, 'font-size="14" font-weight="bold"'),
    ...yAxis.ticks.flatMap(({ position, text }) => [
      stroke(`M${AREA.left} ${yAt(position)}H${AREA.right}`, position === 0 ? '#666' : '#e4e4e4'),
      label(AREA.left - 8, yAt(position) + 4, text, 'text-anchor="end"'),
    ]),
    ...xAxis.ticks.flatMap(({ position, text }) => [
      stroke(`M${xAt(position)} ${AREA.bottom}v4`, '#666'),
      label(xAt(position), AREA.bottom + 18, text),
    ]),
    label(xAt(0.5), AREA.bottom + 37, sweep.label),
    label(-yAt(0.5), 16, yTitle, 'text-anchor="middle" transform="rotate(-90)"'),
    ...lines,
    ...parts,
    '</svg>\n',
  ].join('\n');
}

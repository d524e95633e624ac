// Granted against delivered rate, with a dot for each user and a panel for each policy.
import { valueAxis } from '../../dist/services/experiments/sweep/axes.js';
import { escapeMarkup } from '../../dist/services/experiments/sweep/chart.js';

const PANEL = { size: 230, left: 60, top: 56, gap: 36 };
const HEIGHT = PANEL.top + PANEL.size + 48;
const TITLE = "Granted and delivered rate of each user, in ns-3's LTE stack";

const label = (x, y, text, attributes = 'text-anchor="middle"') =>
  `<text x="${x}" y="${y}" ${attributes}>${escapeMarkup(text)}</text>`;
const stroke = (path, colour, attributes = '') =>
  `<path d="${path}" fill="none" stroke="${colour}" ${attributes}/>`;

function panel(axis, policy, users, index) {
  const { size, top } = PANEL;
  const left = PANEL.left + index * (size + PANEL.gap);
  const xAt = (position) => Number((left + position * size).toFixed(1));
  const yAt = (position) => Number((top + (1 - position) * size).toFixed(1));
  const dots = users.map(
    ([granted, delivered]) =>
      `<circle cx="${xAt(axis.position(granted))}" cy="${yAt(axis.position(delivered))}" r="1.8"/>`,
  );
  return [
    label(xAt(0.5), top - 10, policy, 'text-anchor="middle" font-weight="bold"'),
    ...axis.ticks.flatMap(({ position, text }) => [
      stroke(
        `M${left} ${yAt(position)}h${size}M${xAt(position)} ${top}v${size}`,
        position ? '#e4e4e4' : '#666',
      ),
      label(xAt(position), yAt(0) + 18, text),
      ...(index === 0 ? [label(left - 8, yAt(position) + 4, text, 'text-anchor="end"')] : []),
    ]),
    stroke(`M${left} ${yAt(0)}l${size} ${-size}`, '#666', 'stroke-dasharray="4 3"'),
    `<g fill="#0072b2" fill-opacity="0.35">${dots.join('')}</g>`,
    label(xAt(0.5), yAt(0) + 37, 'Granted, Mbit/s'),
  ];
}

/** `rates` maps a policy to its users' [granted, delivered] in Mbit/s, which must be above 0. */
export function plotRates(rates) {
  const axis = valueAxis([...rates.values()].flat(2));
  const width = PANEL.left + rates.size * (PANEL.size + PANEL.gap);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${HEIGHT}" width="${width}" height="${HEIGHT}"` +
      ` role="img" aria-label="${escapeMarkup(TITLE)}" font-family="sans-serif" font-size="12" fill="#222">`,
    `<rect width="${width}" height="${HEIGHT}" fill="#fff"/>`,
    label(PANEL.left, 22, TITLE, 'font-size="14" font-weight="bold"'),
    label(
      -PANEL.top - PANEL.size / 2,
      16,
      'Delivered, Mbit/s',
      'text-anchor="middle" transform="rotate(-90)"',
    ),
    ...[...rates].flatMap(([policy, users], index) => panel(axis, policy, users, index)),
    '</svg>\n',
  ].join('\n');
}

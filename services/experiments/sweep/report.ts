import { counted } from '../../../lib/runtime/text/phrases.js';
import { escapeMarkup } from './chart.js';
import type { DistributionName } from './distributions.js';
import { keyTitle } from './key-title.js';
import { controllersOf, describeController } from './own-policy.js';
import type { Plan, Policy, Sweep } from './plan.js';
import { cdfSvg, differenceSvg, plotSvg } from './plot.js';
import type { Grid } from './points.js';
import { sweepTable, tableMetrics, type Row } from './tables.js';
import { leadTable, pairingNote, verdictOn } from './verdicts.js';

/** A plot of means, of one metric's paired differences, or of a distribution at one value. */
export type Picture = { file: string } & (
  { plot: Sweep['plots'][number] } | { paired: string } | { cdf: DistributionName; value: unknown }
);

export interface Section {
  sweep: Sweep;
  rows: Row[];
  pictures: Picture[];
}

const STYLE = `
body { font: 15px/1.5 sans-serif; color: #222; background: #fff; max-width: 1500px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { line-height: 1.2 }
h2 { margin-top: 2rem; border-bottom: 1px solid #ddd }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 350px), 1fr)); gap: 1rem; margin: 1rem 0 }
svg { width: 100%; height: auto; max-width: 480px; break-inside: avoid }
details { margin: .5rem 0 }
.wide, pre { overflow-x: auto }
summary { cursor: pointer }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .15rem 1.2rem .15rem 0; text-align: left; border-bottom: 1px solid #eee; white-space: nowrap }`;

function tableHtml([heading, ...rows]: string[][]): string {
  const line = (tag: string, fields: string[]): string =>
    `<tr>${fields.map((field) => `<${tag}>${escapeMarkup(field)}</${tag}>`).join('')}</tr>\n`;
  return `<div class="wide"><table>${line('th', heading)}${rows.map((fields) => line('td', fields)).join('')}</table></div>`;
}

function draw({ sweep, rows }: Section, picture: Picture): string {
  if ('plot' in picture) return plotSvg(sweep, picture.plot, rows);
  if ('paired' in picture) return differenceSvg(sweep, picture.paired, rows);
  return cdfSvg(
    sweep,
    picture.cdf,
    rows.filter(({ value }) => value === picture.value),
  );
}

/** Each figure's verdict opens to the differences behind it. */
function verdictsHtml({ sweep, rows }: Section): string {
  const items = tableMetrics(sweep, rows).flatMap((metric) => {
    const { figure, sentences } = verdictOn(sweep, rows, metric);
    if (sentences.length === 0) return [];
    const verdict = `<strong>${escapeMarkup(figure)}.</strong> ${escapeMarkup(sentences.join(' '))}`;
    return `<details><summary>${verdict}</summary>${tableHtml(leadTable(sweep, rows, metric))}</details>`;
  });
  return items.length > 0 ? `<h3>Who won</h3>\n${items.join('\n')}` : '';
}

function sectionHtml(section: Section, images: Map<string, string>): string {
  const { sweep, rows, pictures } = section;
  const plots = (cdfs: boolean): string => {
    const own = pictures.filter((picture) => 'cdf' in picture === cdfs);
    return `<div class="plots">${own.map(({ file }) => images.get(file)).join('')}</div>`;
  };
  return `<h2>${escapeMarkup(keyTitle(sweep) || 'Policies')}</h2>
${verdictsHtml(section)}
<h3>Means</h3>
${plots(false)}
<details><summary>Table</summary>${tableHtml(sweepTable(sweep, rows))}</details>
<h3>Distributions, over all seeds</h3>
${plots(true)}`;
}

/** The page, and each of its plots by the name of its file. */
export function drawReport(
  plan: Plan,
  grid: Grid,
  sections: Section[],
): { html: string; images: Map<string, string> } {
  const images = new Map(
    sections.flatMap((section) =>
      section.pictures.map((picture) => [picture.file, draw(section, picture)] as const),
    ),
  );
  return {
    html: pageHtml(
      plan,
      grid,
      sections.map((section) => sectionHtml(section, images)),
    ),
    images,
  };
}

/** One page with no script and no outside resource, so it can be mailed or archived as it is. */
function pageHtml(plan: Plan, grid: Grid, body: string[]): string {
  const [{ settings }] = grid.scenarios;
  const halves = (policy: Policy): string[] => [
    policy.name,
    ...(['placement', 'delivery'] as const).map((half) => {
      const [own, builtIn] = [controllersOf(policy, settings)[half], policy[half] ?? settings[half].policy];
      return own ? `${describeController(own)}, with ${builtIn} to stand in` : builtIn;
    }),
  ];
  const bars =
    plan.seeds > 1
      ? "Bars are 95% confidence intervals over the seeds (Student's t), moved aside where they would cover each other. Two may overlap though the paired difference is clear."
      : '';
  const warmUp = plan.warmUpSlots ? `, of which ${plan.warmUpSlots} are left out as warm-up` : '';
  const settingLines = JSON.stringify(settings, null, 2).split('\n').map(escapeMarkup);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(plan.title)}</title>
<style>${STYLE}</style>
<h1>${escapeMarkup(plan.title)}</h1>
<p>Each point is the mean of ${counted(plan.seeds, 'seed')}, from seed ${settings.seed}, of ${counted(plan.slots, 'slot')}${warmUp}.
Every policy sees the same channels and requests. ${plan.policies.length > 1 ? pairingNote(plan.seeds) : ''}</p>
${grid.warnings.map((warning) => `<p><strong>Warning:</strong> ${escapeMarkup(warning)}</p>`).join('\n')}
${body.join('\n')}
<h2>Method</h2>
<p>${bars} A distribution pools the samples of all seeds.</p>
${tableHtml([['policy', 'placement', 'delivery'], ...plan.policies.map(halves)])}
<details><summary>The scenario at the first point</summary><pre>${settingLines.join('\n')}</pre></details>
</html>
`;
}

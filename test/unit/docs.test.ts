import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { FIGURES, figuresIn, snakeCase } from '../../lib/figures/registry.js';
import * as limits from '../../lib/limits.js';
import { shown } from '../support/limits.js';

const read = (path) => readFileSync(path, 'utf8');
const PAGES = readdirSync('docs', { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

test('every limit that the limits page names has its true value', () => {
  const known = Object.entries(limits).flatMap(([group, values]) =>
    Object.entries(values).map(([name, value]) => ({
      names: [name, `${group}.${name}`],
      value: shown(name, value),
    })),
  );
  const rows = read('docs/reference/limits.md').match(/^\| (?!Name |-).*/gm);
  expect(rows).not.toBeNull();
  for (const row of rows) {
    const [, name, value] = row.split('|').map((cell) => cell.trim().replaceAll('`', ''));
    // A name that two groups share must be given with its group.
    const values = known.filter(({ names }) => names.includes(name)).map((limit) => limit.value);
    expect(values, name).toEqual([value]);
  }
});

test('the README lists every page, and every link leads somewhere', () => {
  expect(PAGES.filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
  const anchorOf = (heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .trim()
      .replaceAll(' ', '-');
  const broken = ['README.md', ...PAGES].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      const found =
        existsSync(target) &&
        (!anchor ||
          read(target)
            .replace(/^```.*?^```/gms, '')
            .match(/^#+ .*/gm)
            .map(anchorOf)
            .includes(anchor));
      return found ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('every row of a table has as many cells as its heading', () => {
  const cellsIn = (row) => row.split(/(?<!\\)\|/).length;
  const ragged = ['README.md', ...PAGES].flatMap((page) =>
    (read(page).match(/(^\|.*\|\n)+/gm) ?? []).flatMap((table) => {
      const [heading, ...rows] = table.trimEnd().split('\n');
      return rows.filter((row) => cellsIn(row) !== cellsIn(heading)).map((row) => `${page}: ${row}`);
    }),
  );
  expect(ragged).toEqual([]);
});

test('the figures page defines every figure', () => {
  const page = read('docs/reference/figures.md');
  expect(Object.keys(FIGURES).filter((key) => !page.includes(`\n| \`${key}\` `))).toEqual([]);
});

const namesInRow = (page, words) =>
  read(page)
    .split('\n')
    .find((line) => line.startsWith('|') && line.includes(words))
    .match(/(?<=`)\w+(?=`)/g)
    .sort();

test.each([
  ['| Sweeps ', 'sweep'],
  ['| The console and its API ', 'console'],
] as const)('the figures page says where each appears: %s', (row, outlet) => {
  expect(namesInRow('docs/reference/figures.md', row)).toEqual(figuresIn(outlet).sort());
});

test("the API page lists no gauge but those of the console's figures", () => {
  const gauges = figuresIn('console')
    .filter((key) => FIGURES[key].unit !== 'ms')
    .map((key) => FIGURES[key].gauge ?? snakeCase(key));
  expect(namesInRow('docs/reference/api.md', 'Means of the last')).toEqual(gauges.sort());
});

test("each of the README's headline figures is on the results page that it links to", () => {
  const bullets = /^## Figures$(.*?)^## /ms.exec(read('README.md'))[1].split('\n- ').slice(1);
  expect(bullets).not.toEqual([]);
  const decimals = (text) => text.match(/\d+\.\d+/g) ?? [];
  for (const bullet of bullets) {
    const [page] = /docs\/results\/\w+\.md/.exec(bullet);
    expect(decimals(read(page)), bullet).toEqual(expect.arrayContaining(decimals(bullet)));
  }
});

const foldersIn = (parent) =>
  readdirSync(parent, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && entry.name !== 'generated')
    .map(({ name }) => `${parent}/${name}`);

test("the contributor's page maps every folder, and names only paths that exist", () => {
  const page = read('docs/contributing.md');
  const map = /^## The folders$(.*?)^## /ms.exec(page)[1].split('\n');
  const rowOf = (folder) => map.find((line) => line.startsWith('|') && line.includes(`\`${folder}\``));
  const source = ['lib', 'services'].flatMap(foldersIn);
  const others = ['proto', 'test', 'deploy', 'docs'].flatMap(foldersIn);
  expect([...source, ...others].filter((folder) => !rowOf(folder))).toEqual([]);
  const inParentsRow = (folder) => rowOf(dirname(folder)).includes(`\`${basename(folder)}/\``);
  expect(source.flatMap(foldersIn).filter((folder) => !inParentsRow(folder))).toEqual([]);

  const paths = page.match(/(?<=`)(lib|services|proto|test|deploy|docs|\.ci)\/[^` ]+(?=`)/g);
  expect(paths.filter((path) => !existsSync(path))).toEqual([]);
});

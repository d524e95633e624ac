import { expect, test } from 'vitest';
import { uniform } from '../../../lib/numeric/random.js';
import { ContentRanking } from '../../../lib/placement/content-ranking.js';
import { demandGraphOf } from '../../../lib/placement/demand-graph.js';
import { polish } from '../../../lib/placement/priced/polish.js';
import { MeanPrices } from '../../../lib/placement/priced/prices.js';
import { problemOf, scenarioProblem } from './problems.js';

const CONTENTS = [...Array(30).keys()];

test.each([1, 2, 3])('the last cell to respond holds what adds most to the other caches, seed %i', (seed) => {
  const demand = { contents: CONTENTS.length };
  const problem = scenarioProblem({ seed, users: { count: 60 }, demand, cells: { cacheItems: 8 } });
  const graph = demandGraphOf(problem);
  const { hitGain } = new MeanPrices(graph);
  const placement = problem.cells.map((_, cell) =>
    Int32Array.from(CONTENTS.filter((content) => uniform(seed, 1, cell, content) < 0.25)),
  );
  polish(graph, hitGain, placement);

  const last = placement.length - 1;
  const added = (content) =>
    [...graph.cellLinks.of(last)].reduce((sum, link) => {
      const point = graph.linkPoint[link];
      const { contents, probabilities } = problem.users[graph.pointUser[point]];
      const elsewhere = hitGain.filter(
        (_, other) =>
          other !== link &&
          graph.linkPoint[other] === point &&
          placement[graph.linkCell[other]].includes(content),
      );
      const gain = Math.max(0, hitGain[link] - Math.max(0, ...elsewhere));
      return sum + graph.pointWeight[point] * probabilities[contents.indexOf(content)] * gain;
    }, 0);
  const worth = CONTENTS.map(added);
  expect([...placement[last]]).toEqual(CONTENTS.toSorted((a, b) => worth[b] - worth[a]).slice(0, 8));
});

test('of contents that are worth the same, the lower index is ranked first', () => {
  const ranking = new ContentRanking(problemOf([], []));
  for (const content of [7, 2, 9, 4, 0]) ranking.add(content, content === 9 ? 2 : 1);
  expect([0, 3, 9].map((count) => [...ranking.ranked(count)])).toEqual([[], [9, 0, 2], [9, 0, 2, 4, 7]]);
});

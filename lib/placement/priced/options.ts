import type { DemandGraph } from '../demand-graph.js';

/** Each point's links on which a hit gains something, best first. Point p's are start[p] up to start[p + 1]. */
export class Options {
  readonly start: Int32Array;
  readonly link: Int32Array;
  readonly cell: Int32Array;
  readonly gain: Float64Array;

  constructor(private readonly graph: DemandGraph) {
    this.start = new Int32Array(graph.pointCount + 1);
    this.link = new Int32Array(graph.linkCell.length);
    this.cell = new Int32Array(graph.linkCell.length);
    this.gain = new Float64Array(graph.linkCell.length);
  }

  get count(): number {
    return this.start[this.graph.pointCount];
  }

  rank(hitGain: Float64Array): this {
    const { pointCount, linkStart, linkCell } = this.graph;
    const { start, link: ranked } = this;
    let count = 0;
    for (let point = 0; point < pointCount; point++) {
      for (let link = linkStart[point]; link < linkStart[point + 1]; link++) {
        if (!(hitGain[link] > 0)) continue;
        let at = count++;
        for (; at > start[point] && hitGain[ranked[at - 1]] < hitGain[link]; at--)
          ranked[at] = ranked[at - 1];
        ranked[at] = link;
      }
      start[point + 1] = count;
    }
    for (let option = 0; option < count; option++) {
      this.cell[option] = linkCell[ranked[option]];
      this.gain[option] = hitGain[ranked[option]];
    }
    return this;
  }
}

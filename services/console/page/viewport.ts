import type { Point, State } from '../api.js';

/** Room for labels, and at the sides for the zoom buttons too. */
const MARGIN_PX = { side: 48, end: 24 };
const MOST_ZOOM = 200;

/** From the network's plane to the canvas's pixels. North is up. */
export class Viewport {
  width = 1;
  height = 1;
  zoom = 1;
  /** The centre, once the viewer has moved it. */
  #centre?: Point;
  #box = { left: 0, right: 1, bottom: 0, top: 1 };
  #drawing = '';

  /** The box only grows while the cells stay put, so that the map does not twitch as users move. */
  cover({ cells, users, testbed }: State): void {
    const drawing = [cells.length, cells[0]?.x, cells[0]?.y, cells.at(-1)?.x, cells.at(-1)?.y].join();
    if (drawing !== this.#drawing) {
      const { x, y } = cells[0] ?? { x: 0, y: 0 };
      this.#box = { left: x - 1, right: x + 1, bottom: y - 1, top: y + 1 };
      this.#drawing = drawing;
      this.fit();
    }
    const box = this.#box;
    const recent = testbed?.users.flatMap(({ position }) => position ?? []) ?? [];
    for (const { x, y } of [...cells, ...users, ...recent]) {
      [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
      [box.bottom, box.top] = [Math.min(box.bottom, y), Math.max(box.top, y)];
    }
  }

  fit(): void {
    this.zoom = 1;
    this.#centre = undefined;
  }

  get centre(): Point {
    const { left, right, bottom, top } = this.#box;
    return this.#centre ?? { x: (left + right) / 2, y: (bottom + top) / 2 };
  }

  /** Pixels per unit of the plane. */
  get scale(): number {
    const { left, right, bottom, top } = this.#box;
    const room = (pixels: number, marginPx: number): number => Math.max(1, pixels - 2 * marginPx);
    const [across, up] = [room(this.width, MARGIN_PX.side), room(this.height, MARGIN_PX.end)];
    return this.zoom * Math.min(across / (right - left), up / (top - bottom));
  }

  /** The pixels between neighbours, if `count` things were spread evenly. */
  spacingPx(count: number): number {
    const { left, right, bottom, top } = this.#box;
    const [across, up] = [right - left, top - bottom];
    return this.scale * Math.max(Math.sqrt((across * up) / count), Math.max(across, up) / count);
  }

  projection(): (point: Point) => Point {
    const { scale, centre, width, height } = this;
    return ({ x, y }) => ({ x: width / 2 + (x - centre.x) * scale, y: height / 2 - (y - centre.y) * scale });
  }

  shows({ x, y }: Point): boolean {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  pan(rightPx: number, downPx: number): void {
    const { scale, centre } = this;
    this.#centre = { x: centre.x - rightPx / scale, y: centre.y + downPx / scale };
  }

  /** The point under `pixel` stays where it is. */
  zoomBy(factor: number, pixel = { x: this.width / 2, y: this.height / 2 }): void {
    this.pan(this.width / 2 - pixel.x, this.height / 2 - pixel.y);
    this.zoom = Math.min(this.zoom * factor, MOST_ZOOM);
    this.pan(pixel.x - this.width / 2, pixel.y - this.height / 2);
    if (this.zoom <= 1) this.fit();
  }

  reveal(point: Point): void {
    if (!this.shows(this.projection()(point))) this.#centre = { x: point.x, y: point.y };
  }
}

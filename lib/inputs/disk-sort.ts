import { readSync, writeFileSync } from 'node:fs';

const RUN_RECORDS = 2 ** 17;
const PAGE_RECORDS = 2 ** 9;

/** A place in one sorted run. */
interface Cursor {
  page: Float64Array;
  at: number;
  /** The number in the file of the current record, and of the one past the run. */
  record: number;
  end: number;
}

function precedes(a: Cursor, b: Cursor): boolean {
  return (a.page[a.at] - b.page[b.at] || a.page[a.at + 1] - b.page[b.at + 1] || a.record - b.record) < 0;
}

function siftDown(heap: Cursor[], from: number): void {
  for (let parent = from, child = 2 * from + 1; child < heap.length; parent = child, child = 2 * child + 1) {
    if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
    if (precedes(heap[parent], heap[child])) return;
    [heap[parent], heap[child]] = [heap[child], heap[parent]];
  }
}

/** A stable merge sort of records of numbers by their first two, through a file, in a few megabytes. */
export class DiskSort {
  private readonly run: Float64Array;
  private readonly sorted: Float64Array;
  private readonly order: Uint32Array;
  private held = 0;
  private written = 0;

  constructor(
    private readonly descriptor: number,
    private readonly width: number,
    private readonly runRecords = RUN_RECORDS,
  ) {
    this.run = new Float64Array(runRecords * width);
    this.sorted = new Float64Array(runRecords * width);
    this.order = new Uint32Array(runRecords);
  }

  add(record: ArrayLike<number>): void {
    for (let i = 0; i < this.width; i++) this.run[this.held * this.width + i] = record[i];
    if (++this.held === this.runRecords) this.flush();
  }

  /** Visits the records in order; each starts at `values[at]`. Call it once, after the last `add`. */
  drain(onRecord: (values: Float64Array, at: number) => void): void {
    this.flush();
    const heap: Cursor[] = [];
    for (let record = 0; record < this.written; record += this.runRecords) {
      const end = Math.min(this.written, record + this.runRecords);
      heap.push(this.load({ page: new Float64Array(PAGE_RECORDS * this.width), at: 0, record, end }));
    }
    for (let i = heap.length >> 1; i >= 0; i--) siftDown(heap, i);
    while (heap.length > 0) {
      const cursor = heap[0];
      onRecord(cursor.page, cursor.at);
      cursor.at += this.width;
      if (++cursor.record === cursor.end) {
        heap[0] = heap[heap.length - 1];
        heap.pop();
      } else if (cursor.at === cursor.page.length) this.load(cursor);
      siftDown(heap, 0);
    }
  }

  private load(cursor: Cursor): Cursor {
    readSync(this.descriptor, cursor.page, 0, cursor.page.byteLength, cursor.record * this.width * 8);
    cursor.at = 0;
    return cursor;
  }

  private flush(): void {
    const { run, sorted, width, held } = this;
    const order = this.order.subarray(0, held);
    for (let i = 0; i < held; i++) order[i] = i * width;
    order.sort((a, b) => run[a] - run[b] || run[a + 1] - run[b + 1] || a - b);
    for (let i = 0; i < held; i++) for (let j = 0; j < width; j++) sorted[i * width + j] = run[order[i] + j];
    writeFileSync(this.descriptor, sorted.subarray(0, held * width));
    this.written += held;
    this.held = 0;
  }
}

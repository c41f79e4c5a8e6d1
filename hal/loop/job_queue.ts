/** What the queue needs of a job. */
export interface Queued {
  dueMs: number;
  /** Breaks ties, so that jobs due at one instant run in the order they were started. */
  order: number;
  /** The job's place in the heap, or -1. */
  place: number;
}

/** A binary heap of jobs by due time, with removal from the middle. */
export class JobQueue<T extends Queued> {
  readonly #heap: T[] = [];
  #started: number = 0;

  get size(): number {
    return this.#heap.length;
  }

  /** How many jobs were ever added: the `order` that the next one gets. */
  get started(): number {
    return this.#started;
  }

  get first(): T | undefined {
    return this.#heap[0];
  }

  add(job: T): void {
    job.order = this.#started++;
    this.#heap.push(job);
    this.#settle(job, this.#heap.length - 1);
  }

  remove(job: T): void {
    if (job.place < 0) return;
    const last = this.#heap.pop()!;
    if (last !== job) this.#settle(last, job.place);
    job.place = -1;
  }

  #settle(job: T, place: number): void {
    const heap = this.#heap;
    const moveFrom = (from: number): void => {
      heap[place] = heap[from];
      heap[place].place = place;
      place = from;
    };
    while (place > 0 && precedes(job, heap[(place - 1) >> 1])) moveFrom((place - 1) >> 1);
    for (let child = 2 * place + 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && precedes(heap[child + 1], heap[child])) child++;
      if (!precedes(heap[child], job)) break;
      moveFrom(child);
    }
    heap[place] = job;
    job.place = place;
  }
}

function precedes(a: Queued, b: Queued): boolean {
  return a.dueMs < b.dueMs || (a.dueMs === b.dueMs && a.order < b.order);
}

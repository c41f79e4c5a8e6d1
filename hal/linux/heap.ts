// Keeping the process small. All of this holds for the whole process, so it is for programs, not for libraries.
import type { Job, Loop } from "../loop/loop.ts";
import { bindLibc, hasLibc } from "./libc.ts";

const M_MMAP_THRESHOLD = -3;
/**
 * Below the size of a column of nodes, and of the 32 KiB blocks that the engine compiles in. Those would leave a large
 * free stretch in the heap, and the C library takes even large buffers from such a stretch.
 */
export const LARGE_BLOCK_BYTES = 30_000;

const CHECK_MS = 1000;
/** A loop that does less work than this from one check to the next is quiet. It is about 1% of a processor. */
const QUIET_UNITS = 10_000;
/** The growth that makes each step worth taking. */
const TRIM_AFTER_BYTES = 500_000, COLLECT_AFTER_BYTES = 4_000_000;

/** The memory of a process. */
export interface Heap {
  residentBytes(): number;
  /** The size of the engine's own heap, which is all that `collect` can shrink. */
  engineBytes(): number;
  /** Hands the system back what has been freed. This takes about half a millisecond. */
  trim(): void;
  /** Frees all garbage. This holds the thread for 25 ms or more. */
  collect(): void;
}

/**
 * Makes large buffers cost memory only where they are written. Left alone, the C library soon serves them from its heap,
 * and clears them, which makes every pool resident from the start.
 */
export function keepHeapLean(): Heap {
  const libc = hasLibc()
    ? bindLibc({
      mallopt: { parameters: ["i32", "i32"], result: "i32", optional: true },
      malloc_trim: { parameters: ["usize"], result: "i32", optional: true },
    })
    : undefined;
  libc?.mallopt?.(M_MMAP_THRESHOLD, LARGE_BLOCK_BYTES);
  return {
    residentBytes: () => Deno.memoryUsage().rss,
    engineBytes: () => Deno.memoryUsage().heapTotal,
    trim: () => libc?.malloc_trim?.(0n),
    collect: collectGarbage,
  };
}

/**
 * Frees this thread's garbage, in a program that was started with --expose-gc. Workers run this function's own text, so
 * it must use nothing from outside its body.
 */
export function collectGarbage(): void {
  (globalThis as { gc?(options: object): void }).gc?.({ type: "major", execution: "sync", flavor: "last-resort" });
}

/**
 * Shrinks a heap whenever it has grown. The long step waits until `mayPause` allows it and the loop is quiet. The first
 * does not wait for quiet, since a server that is always busy would keep the garbage of its start.
 */
export function shrinkAfterGrowth(heap: Heap, loop: Loop, mayPause: () => boolean): Job {
  let trimmedBytes = 0, collectedBytes = 0, units = loop.budget.total;
  return loop.every(CHECK_MS, () => {
    const bytes = heap.residentBytes(),
      engineBytes = heap.engineBytes(),
      isQuiet = loop.budget.total - units < QUIET_UNITS;
    units = loop.budget.total;
    trimmedBytes = Math.min(trimmedBytes, bytes);
    collectedBytes = Math.min(collectedBytes, engineBytes);
    const collects = engineBytes > collectedBytes + COLLECT_AFTER_BYTES && (isQuiet || collectedBytes === 0) &&
      mayPause();
    if (!collects && bytes <= trimmedBytes + TRIM_AFTER_BYTES) return;
    if (collects) heap.collect();
    heap.trim();
    trimmedBytes = heap.residentBytes();
    if (collects) collectedBytes = heap.engineBytes();
  });
}

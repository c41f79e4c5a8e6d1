import { bindLibc, hasLibc } from "./libc.ts";

const M_MMAP_THRESHOLD = -3;
const LARGE_BLOCK_BYTES = 64 * 1024;

/**
 * Makes large buffers cost memory only where they are written. Left alone, the C library soon serves them from its heap,
 * and clears them, which makes every pool resident from the start. Returns a function that hands the system back what
 * has been freed. This holds for the whole process, so it is for programs, not for libraries.
 */
export function keepHeapLean(): () => void {
  if (!hasLibc()) return (): void => {};
  const libc = bindLibc({
    mallopt: { parameters: ["i32", "i32"], result: "i32", optional: true },
    malloc_trim: { parameters: ["usize"], result: "i32", optional: true },
  });
  libc.mallopt?.(M_MMAP_THRESHOLD, LARGE_BLOCK_BYTES);
  return (): void => {
    // The engine offers this only to a program that was started with --expose-gc.
    (globalThis as { gc?(options: object): void }).gc?.({ type: "major", execution: "sync", flavor: "last-resort" });
    libc.malloc_trim?.(0n);
  };
}

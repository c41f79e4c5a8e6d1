/** Waits for `work`, but fails after `limitMs`. It uses the runtime's timer, so it also works with no loop running. */
export async function withinMs<T>(limitMs: number, work: T | Promise<T>): Promise<T> {
  const late = Promise.withResolvers<never>();
  const timer = setTimeout(() => late.reject(new Error(`it took more than ${limitMs / 1000} s`)), limitMs);
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    clearTimeout(timer);
  }
}

/** A mistake in what the user typed or configured. The program prints its message and exits with status 2. */
export class UsageError extends Error {
  override readonly name: string = "UsageError";
}

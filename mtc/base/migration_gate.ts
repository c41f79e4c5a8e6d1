/**
 * Keeps a version on trial from migrating stored data, so that a rollback finds all of it. Code that stores data keeps
 * writing the format that it found, and raises that format only inside `whenConfirmed`.
 */
export interface MigrationGate {
  /** Runs `work` at once, or, on trial, as soon as this version has been confirmed. */
  whenConfirmed(work: () => void): void;
  /** Ends the trial, and runs what was waiting in the order it came. */
  open(): void;
}

/** The variable through which the boot stage says that it started a version on trial. */
export const TRIAL_VARIABLE = "MTCUA_TRIAL";

/** The gate for a process with this environment, such as `Deno.env`. */
export function migrationGate(env: { get(name: string): string | undefined }): MigrationGate {
  let waiting: (() => void)[] | undefined = env.get(TRIAL_VARIABLE) ? [] : undefined;
  return {
    whenConfirmed(work: () => void): void {
      if (waiting) waiting.push(work);
      else work();
    },
    open(): void {
      const due = waiting ?? [];
      waiting = undefined;
      for (const work of due) work();
    },
  };
}

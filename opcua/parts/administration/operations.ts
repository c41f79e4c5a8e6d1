import { FileError } from "../../../hal/files/files.ts";
import { StoredFileError } from "../../../hal/files/json_file.ts";
import type { Eventually } from "../../nodes/callback.ts";
import type { PartHost } from "../../server/host.ts";
import { QuietLog } from "../../server/connections/quiet_log.ts";
import type { StatusCode } from "../../types/builtin.ts";
import * as Status from "../../types/generated/status.ts";
import { StatusError } from "../../types/status.ts";

/** Each may hash a password or make a key, so one request must not queue a thousand. */
const MAX_WAITING = 64;

/** Runs administrators' calls one after another, in the order they came, and logs why one is refused. */
export class Operations {
  readonly #log: QuietLog;
  #last: Promise<unknown> = Promise.resolve();
  #waiting: number = 0;

  constructor({ loop }: PartHost) {
    this.#log = new QuietLog(loop);
  }

  /** `what` names the call for the log. A client gets only the status, so the reason goes there. */
  run<T>(what: string, work: () => Eventually<T>): Promise<T> {
    if (this.#waiting === MAX_WAITING) refuse(Status.BadServerTooBusy, "Too many changes are waiting");
    this.#waiting++;
    const done = this.#last.then(work).catch((error: unknown): never => {
      const failure = error instanceof FileError || error instanceof StoredFileError ? diskFailure(error) : error;
      if (failure instanceof StatusError) {
        const line = `${what} is refused: ${failure.message}`;
        this.#log.write("warn", line, line);
      }
      throw failure;
    }).finally(() => this.#waiting--);
    this.#last = done.catch((): void => {});
    return done;
  }
}

/** Ends a call with a status. */
export function refuse(status: StatusCode, reason: string): never {
  throw new StatusError(status, reason);
}

function diskFailure(error: FileError | StoredFileError): StatusError {
  if (error instanceof StoredFileError) return new StatusError(Status.BadInvalidState, error.message);
  return new StatusError(
    error.kind === "denied" ? Status.BadNotWritable : Status.BadResourceUnavailable,
    error.message,
  );
}

import type { Loop } from "../../../hal/loop/loop.ts";
import { MtcError } from "../errors.ts";

/** A promise for work that reports from the loop. */
export function onLoop<Result>(
  loop: Loop,
  start: (done: (result: Result | MtcError) => void) => void,
): Promise<Result> {
  return new Promise((resolve, reject) =>
    start((result) => {
      loop.wantTurn();
      if (result instanceof MtcError) reject(result);
      else resolve(result);
    })
  );
}

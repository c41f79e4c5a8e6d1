/** A package, a backup or a step of an update was turned down, and nothing has changed. The message says why. */
export class Refusal extends Error {
  override readonly name: string = "Refusal";
}

/** Runs a step of reading a package, and makes a whole sentence of its refusal. */
export function explainRefusal<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(`The package is refused: ${error.message}`) : error;
  }
}

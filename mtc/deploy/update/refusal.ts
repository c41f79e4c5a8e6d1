/** A package, a backup or a step of an update was turned down, and nothing has changed. The message says why. */
export class Refusal extends Error {
  override readonly name: string = "Refusal";
}

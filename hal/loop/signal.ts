/** Something that happens, with the list of those who listen to it. */
export class Signal<Details extends unknown[] = []> {
  /** Replaced on every change, so that a listener may add or remove listeners. */
  #listeners: readonly { readonly call: (...details: Details) => void }[] = [];
  readonly #onError: ((error: unknown) => void) | undefined;

  /** With `onError`, what one listener throws goes there and the others are still called. */
  constructor(onError?: (error: unknown) => void) {
    this.#onError = onError;
  }

  /** Lets a hot path skip making the details. */
  get hasListeners(): boolean {
    return this.#listeners.length > 0;
  }

  /** Adds a listener, and returns the function that removes it. */
  listen(listener: (...details: Details) => void): () => void {
    const entry = { call: listener };
    this.#listeners = [...this.#listeners, entry];
    return (): void => void (this.#listeners = this.#listeners.filter((other) => other !== entry));
  }

  /** Calls the listeners, in the order that they were added. */
  emit(...details: Details): void {
    const listeners = this.#listeners;
    for (let index = 0; index < listeners.length; index++) {
      try {
        listeners[index].call(...details);
      } catch (error) {
        if (!this.#onError) throw error;
        this.#onError(error);
      }
    }
  }
}

import type { Job, Loop } from "../../../../hal/loop/loop.ts";
import type { SimulatedFault } from "../../../device/device.ts";
import type { Line } from "../../../device/line/line.ts";
import type { Simulator } from "../../../device/simulator/simulator.ts";
import type { Action } from "./view.ts";

/** After off comes on, then blinking, then fast blinking. */
const NEXT_LED_STATE = [3, 2, 0, 1];

/** What the page does to a simulated board. */
export class SimulatorActions {
  readonly #line: Line;
  readonly #simulator: Simulator;
  readonly #loop: Loop;
  /** Each key that a page holds, with the job that lets it go unless the page says again that it holds it. */
  readonly #pressed: Map<number, Job | undefined> = new Map();

  constructor(line: Line, simulator: Simulator, loop: Loop) {
    this.#line = line;
    this.#simulator = simulator;
    this.#loop = loop;
  }

  async act(action: Action): Promise<void> {
    const line = this.#line;
    switch (action.do) {
      case "key":
        return await (action.down ? this.#press(action.key, action.holdMs) : this.#release(action.key));
      case "led":
        return await line.write(`MkeyLeds[${action.led}]`, action.state);
      case "stepLed": {
        // The page's own idea of the state lags behind quick taps.
        const name = `MkeyLeds[${action.led}]` as const;
        return await line.write(name, NEXT_LED_STATE[await line.read(name)]);
      }
      case "userLed":
        return await line.write("UserLed", action.lit);
      case "sensor":
        return this.#simulator.setSensor(action.name, action.value ?? NaN);
      case "fault":
        return this.#simulator.setFault(action.fault as SimulatedFault);
    }
  }

  /** A page that has gone cannot let go of its keys. */
  releaseKeys(): void {
    for (const key of this.#pressed.keys()) this.#releaseUnasked(key);
  }

  #press(key: number, holdMs: number | undefined): Promise<void> {
    this.#pressed.get(key)?.stop();
    this.#pressed.set(
      key,
      holdMs === undefined ? undefined : this.#loop.after(holdMs, () => this.#releaseUnasked(key)),
    );
    return this.#simulator.setKey(key, true);
  }

  #release(key: number): Promise<void> {
    this.#pressed.get(key)?.stop();
    this.#pressed.delete(key);
    return this.#simulator.setKey(key, false);
  }

  #releaseUnasked(key: number): void {
    // This fails only when the line is closed, and then no key is down.
    this.#release(key).catch((): void => {});
  }
}

import { DeviceFile } from "../../../../hal/linux/device_file.ts";
import { InputReader } from "../../../../hal/linux/evdev.ts";
import { findInputDevice } from "../../../../hal/linux/input_devices.ts";
import { messageOf } from "../../../../hal/loop/logger.ts";
import type { KeyListener, Keypad } from "../../controller/peripherals.ts";
import { MtcError } from "../../errors.ts";
import type { InputSource, LinuxParts } from "../file/linux.ts";
import type { PeripheralContext } from "./kernel_queue.ts";

/** The keys that a board file lists, from one or more input devices. While any of those is gone, so are all keys. */
export class LinuxKeypad implements Keypad {
  readonly count: number;
  readonly levelKeys: ReadonlyMap<number, number>;
  readonly switches: Keypad["switches"];
  readonly #held: Set<number> = new Set();
  readonly #losses: Map<InputSource, MtcError> = new Map();
  #listener: KeyListener | undefined;

  constructor(context: PeripheralContext, { inputs, levelKeys, keySwitches }: LinuxParts["keypad"]) {
    this.count = Math.max(...inputs.flatMap(({ keys }) => [...keys.keys()])) + 1;
    this.levelKeys = levelKeys;
    this.switches = keySwitches.length > 0 ? { offset: keySwitches[0], count: keySwitches.length } : undefined;
    for (const input of inputs) this.#addInput(context, input);
  }

  listen(listener: KeyListener): void {
    this.#listener = listener;
  }

  #addInput({ loop, root, onOpen, onClose }: PeripheralContext, input: InputSource): void {
    const codes = [...new Set(input.keys.values())];
    const reader = new InputReader(loop, {
      codes,
      open: async () => DeviceFile.open((await findInputDevice(root, { ...input, codes })).path, "read"),
      onInput: (code, down) => input.keys.forEach((each, key) => each === code && this.#setKey(key, down)),
      onContact: (error) => this.#noteContact(input, error),
    });
    onOpen((done) => reader.open(() => done(this.#losses.get(input))));
    onClose((done) => loop.settle(reader.close(), done, done));
  }

  #setKey(key: number, down: boolean): void {
    if (down === this.#held.has(key)) return;
    if (down) this.#held.add(key);
    else this.#held.delete(key);
    if (this.#losses.size === 0) this.#listener?.key(key, down);
  }

  #noteContact(input: InputSource, error: unknown): void {
    const wasLost = this.#losses.size > 0;
    if (error) this.#losses.set(input, new MtcError("communication", messageOf(error)));
    else this.#losses.delete(input);
    const [loss] = this.#losses.values();
    if (wasLost === (loss !== undefined)) return;
    if (!loss) { for (const key of this.#held) this.#listener?.key(key, true); }
    this.#listener?.contact(loss);
  }
}

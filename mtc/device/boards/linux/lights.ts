import { Light } from "../../../../hal/linux/lights.ts";
import type { Backlight, Led, Peripherals } from "../../controller/peripherals.ts";
import type { LinuxParts } from "../file/linux.ts";
import { KernelQueue, type PartContext } from "./part.ts";

/** How long an LED is on, and then off, in each state that blinks. */
const HALF_PERIODS_MS: Readonly<Record<number, number>> = { 1: 500, 2: 125 };

/** A backlight of the kernel's. It has no contrast. */
export function linuxBacklight({ loop, root, onOpen }: PartContext, name: string): Backlight {
  const light = new Light(root, "backlight", name);
  const queue = new KernelQueue(loop, `The backlight ${name}`);
  let initialBrightness = 100;
  const open = async (): Promise<void> => {
    await light.checkPresent();
    initialBrightness = Math.min(await light.percent(), 100);
    await light.checkWritable();
  };
  onOpen((done) => queue.perform(open, done));
  return {
    hasContrast: false,
    get initialBrightness(): number {
      return initialBrightness;
    },
    set: (brightness, _contrast, done) => queue.perform(() => light.setPercent(brightness), done),
    check: (done) => queue.perform(() => light.checkPresent(), done),
  };
}

/** The LEDs of a board. Unless it is `passive`, opening turns them off, as the controller takes them to be. */
export function linuxLeds(
  { loop, root, onOpen }: PartContext,
  { user, pcTemperature, displayTemperature, keys }: LinuxParts["leds"],
  passive: boolean,
): Pick<Peripherals, "userLed" | "keyLeds" | "temperatureLeds"> {
  // One queue for all: a chip that hangs with 64 LEDs on it must not take every thread.
  const queue = new KernelQueue(loop, "An LED");
  const led = (name: string): Led => {
    const light = new Light(root, "leds", name);
    const show = (state: number): Promise<void> =>
      state in HALF_PERIODS_MS ? light.blink(HALF_PERIODS_MS[state]) : light.setSteady(state !== 0);
    const open = (): Promise<void> => light.checkPresent().then(() => passive ? light.checkWritable() : show(0));
    onOpen((done) => queue.perform(open, done));
    return {
      set: (state, done) => queue.perform(() => show(state), done),
      check: (done) => queue.perform(() => light.checkPresent(), done),
    };
  };
  const optional = (name: string | undefined): Led | undefined => name === undefined ? undefined : led(name);
  return {
    userLed: optional(user),
    keyLeds: new Map([...keys].map(([number, name]) => [number, led(name)])),
    temperatureLeds: { pc: optional(pcTemperature), display: optional(displayTemperature) },
  };
}

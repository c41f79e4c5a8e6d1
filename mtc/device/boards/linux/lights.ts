import { Light } from "../../../../hal/linux/lights.ts";
import type { Backlight, Led, Peripherals } from "../../controller/peripherals.ts";
import type { LinuxParts } from "../file/linux.ts";
import { KernelQueue, type PeripheralContext } from "./kernel_queue.ts";

/** How long an LED is on, and then off, in each state that blinks. */
const HALF_PERIODS_MS: Readonly<Record<number, number>> = { 1: 500, 2: 125 };

/** A backlight of the kernel's. It has no contrast. */
export function linuxBacklight({ loop, root, onOpen }: PeripheralContext, name: string): Backlight {
  const light = new Light(root, "backlight", name);
  const queue = new KernelQueue(loop, `The backlight ${name}`);
  let initialBrightness = 100;
  let wasSeen = false;
  // One that is missing at the start is first seen later.
  const check = async (): Promise<void> => {
    await light.checkPresent();
    if (!wasSeen) initialBrightness = Math.min(await light.percent(), 100);
    wasSeen = true;
  };
  onOpen((done) => queue.perform(() => check().then(() => light.checkWritable()), done));
  return {
    hasContrast: false,
    get initialBrightness(): number {
      return initialBrightness;
    },
    set: (brightness, _contrast, done) => queue.perform(() => light.setPercent(brightness), done),
    check: (done) => queue.perform(check, done),
  };
}

/** The LEDs of a board. Unless it is `passive`, each is turned off when first seen, as the controller takes them to be. */
export function linuxLeds(
  { loop, root, onOpen }: PeripheralContext,
  { user, pcTemperature, displayTemperature, keys }: LinuxParts["leds"],
  passive: boolean,
): Pick<Peripherals, "userLed" | "keyLeds" | "temperatureLeds"> {
  // One queue for all: a chip that hangs with 64 LEDs on it must not take every thread.
  const queue = new KernelQueue(loop, "An LED");
  const led = (name: string): Led => {
    const light = new Light(root, "leds", name);
    const show = (state: number): Promise<void> =>
      state in HALF_PERIODS_MS ? light.blink(HALF_PERIODS_MS[state]) : light.setSteady(state !== 0);
    let wasSeen = false;
    const check = async (): Promise<void> => {
      await light.checkPresent();
      if (wasSeen) return;
      wasSeen = true;
      await (passive ? light.checkWritable() : show(0));
    };
    const set = async (state: number): Promise<void> => {
      await show(state);
      wasSeen = true;
    };
    onOpen((done) => queue.perform(check, done));
    return { set: (state, done) => queue.perform(() => set(state), done), check: (done) => queue.perform(check, done) };
  };
  const optional = (name: string | undefined): Led | undefined => name === undefined ? undefined : led(name);
  return {
    userLed: optional(user),
    keyLeds: new Map([...keys].map(([number, name]) => [number, led(name)])),
    temperatureLeds: { pc: optional(pcTemperature), display: optional(displayTemperature) },
  };
}

import { join } from "node:path";
import { describeMachine, readBootId } from "../../../../hal/linux/machine.ts";
import { readWatchdogFacts } from "../../../../hal/linux/watchdog_device.ts";
import { inSequence, type Step, together } from "../../../../hal/loop/serial_queue.ts";
import { Controller } from "../../controller/controller.ts";
import type { Peripherals, SensorName } from "../../controller/peripherals.ts";
import type { Board, BoardContext } from "../../device.ts";
import { MtcError } from "../../errors.ts";
import { definitionOf, VARIABLES } from "../../variables.ts";
import type { LinuxBoardFile } from "../file/board_file.ts";
import { columnsOf } from "./columns.ts";
import { linuxCustom } from "./custom.ts";
import { LinuxKeypad } from "./keypad.ts";
import { linuxBacklight, linuxLeds } from "./lights.ts";
import type { PeripheralContext } from "./kernel_queue.ts";
import { linuxSensor } from "./sensors.ts";
import { linuxWatchdog } from "./watchdog.ts";

/**
 * The software controller on the kernel's devices. One that cannot be opened fails the opening, unless the board
 * `isGuessed`, is only looked at, or is to keep trying: then it is logged, and its variables say what is wrong.
 */
export async function linuxBoard(file: LinuxBoardFile, options: { readonly isGuessed: boolean }): Promise<Board> {
  const { name, description, bus: { root }, parts } = file;
  const machine = await describeMachine(root);
  const bootId = await readBootId(root) ?? await readBootId("/");
  const watchdogPath = parts.watchdog && join(root, parts.watchdog.device);
  const watchdogFacts = watchdogPath && await readWatchdogFacts(root, watchdogPath);

  const createPeripherals = ({ loop, passive, keepsTrying }: BoardContext): Peripherals => {
    const [opening, closing]: Step<MtcError>[][] = [[], []];
    const tolerating = (step: Step<MtcError>): Step<MtcError> => (done) =>
      step((error) => {
        if (error) loop.log.warn(error.message);
        done();
      });
    const isTolerant = passive || keepsTrying || options.isGuessed;
    // Where no failure stops the start, parts that hang wait out their time together.
    const runSteps = isTolerant ? together : inSequence;
    const context: PeripheralContext = {
      loop,
      root,
      onOpen: (step) => opening.push(isTolerant ? tolerating(step) : step),
      onClose: (step) => closing.push((done) => step(() => done())),
    };
    const sensors = Object.entries(parts.sensors)
      .map(([name, source]) => [name, linuxSensor(context, definitionOf(name as SensorName), source)]);
    const close = (done: () => void): void => together(closing, () => done());
    return {
      bootId,
      facts: { IpcVersion: machine?.slice(0, VARIABLES.IpcVersion.size), ...parts.facts },
      sensors: Object.fromEntries(sensors),
      custom: new Map(parts.custom.map((custom) => [custom.definition.name, linuxCustom(context, custom)])),
      backlight: parts.backlight && linuxBacklight(context, parts.backlight.name),
      keypad: parts.keypad.inputs.length > 0 ? new LinuxKeypad(context, parts.keypad) : undefined,
      watchdog: watchdogFacts ? linuxWatchdog(context, watchdogPath, watchdogFacts) : undefined,
      // Last, because opening these changes them, which a start that fails should not.
      ...linuxLeds(context, parts.leds, passive),
      open: (done) =>
        runSteps(opening, (error) => error ? close(() => done(new MtcError("cannotOpen", error.message))) : done()),
      close,
    };
  };
  return {
    name,
    description: description ?? `the software controller on ${machine ?? "this Linux machine"}`,
    simulated: false,
    bootId,
    root,
    columns: columnsOf(parts, options.isGuessed),
    custom: parts.custom.map(({ definition }) => definition),
    createDevice: (context) => new Controller(createPeripherals(context), context),
  };
}

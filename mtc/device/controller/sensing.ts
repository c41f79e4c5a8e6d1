import { type Step, together } from "../../../hal/loop/serial_queue.ts";
import type { ReadDone } from "../device.ts";
import { MtcError } from "../errors.ts";
import type { Led, Peripherals, Sensor, SensorName } from "./peripherals.ts";
import type { CounterName } from "./records.ts";

const CPU_ALARMS = ["CpuAlarmFan", "CpuAlarmIntern", "CpuAlarmSocket"] as const;

/** The sensors, those that derive from others, and what follows from their readings. */
export class Sensing {
  readonly sensors: Readonly<Partial<Record<SensorName, Sensor>>>;
  readonly #leds: NonNullable<Peripherals["temperatureLeds"]>;
  readonly #lit: Set<Led> = new Set();
  /** The alarms that were last read as set, and IpcFanRpm while a fan turns. */
  readonly #active: Set<SensorName> = new Set();
  readonly #heatAlarms: readonly SensorName[];

  constructor({ sensors, temperatureLeds = {} }: Pick<Peripherals, "sensors" | "temperatureLeds">) {
    const cpuAlarms = CPU_ALARMS.flatMap((name) => sensors[name] ?? []);
    this.sensors = {
      ...sensors,
      CpuAlarm: sensors.CpuAlarm ?? (cpuAlarms.length > 0 ? anyOf(cpuAlarms) : undefined),
      CpuTemperature: sensors.CpuTemperature ?? sensors.CpuTemperatureSocket ?? sensors.CpuTemperatureIntern,
    };
    this.#leds = temperatureLeds;
    // A derived CpuAlarm includes the fan, which says nothing of heat.
    this.#heatAlarms = [
      "IoAlarm",
      "CpuAlarmIntern",
      "CpuAlarmSocket",
      ...(sensors.CpuAlarm ? ["CpuAlarm" as const] : []),
    ];
  }

  /** Whether anything tells if a fan turns. */
  get knowsFan(): boolean {
    return this.sensors.IpcFanRpm !== undefined || this.sensors.CpuAlarmFan !== undefined;
  }

  /** The hour counters that run by the latest readings. */
  get runningCounters(): CounterName[] {
    const fanTurns = this.sensors.IpcFanRpm ? this.#active.has("IpcFanRpm") : !this.#active.has("CpuAlarmFan");
    const counters: CounterName[] = this.knowsFan && fanTurns ? ["IpcFanHours"] : [];
    if (this.#isPcHot) counters.push("IpcOverTempHours");
    if (this.#active.has("FpdAlarm")) counters.push("FpdOverTempHours");
    return counters;
  }

  read(name: SensorName, done: ReadDone): void {
    this.sensors[name]!.read((result) => {
      const turning = name === "IpcFanRpm" && !(result instanceof MtcError) &&
        Array.from(result as ArrayLike<number>).some((rpm) => rpm > 0);
      if (turning || (name !== "IpcFanRpm" && !(result instanceof MtcError) && result)) this.#active.add(name);
      else this.#active.delete(name);
      this.#light(this.#leds.pc, this.#isPcHot);
      this.#light(this.#leds.display, this.#active.has("FpdAlarm"));
      done(result);
    });
  }

  /** Reads what the counters and the temperature LEDs depend on. */
  survey(): void {
    const fan = this.sensors.IpcFanRpm ? "IpcFanRpm" : "CpuAlarmFan";
    for (const name of [...this.#heatAlarms, "FpdAlarm", fan] as const) {
      if (this.sensors[name]) this.read(name, (): void => {});
    }
  }

  get #isPcHot(): boolean {
    return this.#heatAlarms.some((name) => this.#active.has(name));
  }

  #light(led: Led | undefined, lit: boolean): void {
    if (!led || this.#lit.has(led) === lit) return;
    const note = (isLit: boolean): unknown => isLit ? this.#lit.add(led) : this.#lit.delete(led);
    note(lit);
    led.set(lit ? 3 : 0, (error) => error && note(!lit));
  }
}

/** An alarm that is set when any of these is, even if another cannot be read. */
function anyOf(alarms: readonly Sensor[]): Sensor {
  const read = (done: ReadDone): void => {
    let set = false;
    const steps = alarms.map((alarm): Step<MtcError> => (ended) =>
      alarm.read((result) => {
        if (result instanceof MtcError) return ended(result);
        set ||= Boolean(result);
        ended();
      })
    );
    together(steps, (error) => done(set || (error ?? false)));
  };
  return { read };
}

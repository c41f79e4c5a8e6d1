import type { Loop } from "../../../hal/loop/loop.ts";
import type { Sensor, SensorName } from "../controller/peripherals.ts";

/** A quantity that swings slowly about a mean. */
type Drift = readonly [mean: number, swing: number, periodSeconds: number];

const DRIFTS = {
  CpuTemperatureIntern: [52, 5, 90],
  CpuTemperatureSocket: [45, 4, 110],
  IoTemperature: [36, 3, 170],
  FpdTemperature: [33, 3, 230],
  IpcVoltage12: [12, 0.08, 47],
  IpcVoltage5: [5, 0.03, 53],
  IpcVoltage3_3: [3.3, 0.02, 59],
  IpcVoltage2_5: [2.5, 0.015, 61],
  IpcVoltageCore: [2, 0.02, 43],
  IpcVoltageBattery: [3, 0, 1],
  "IpcFanRpm[0]": [4200, 120, 71],
  "IpcFanRpm[1]": [2600, 80, 83],
} as const satisfies Record<string, Drift>;

type Quantity = keyof typeof DRIFTS;

/** The simulator's own thresholds. Those of the real MTC are not public. */
const THRESHOLDS = {
  dieCelsius: 90,
  socketCelsius: 80,
  ioCelsius: 70,
  displayCelsius: 60,
  batteryVolts: 2.5,
} as const;

/** Drifting temperatures, voltages and fans, and the alarms that follow from them. Each can be held at a value. */
export class ModelledSensors {
  readonly sensors: Partial<Record<SensorName, Sensor>> = {};
  readonly held: Map<string, number> = new Map();
  readonly #loop: Loop;

  constructor(loop: Loop, isCModel: boolean) {
    this.#loop = loop;
    const value = (quantity: Quantity): number => this.#valueOf(quantity);
    const alarm = (name: SensorName, isSet: () => boolean): void => {
      this.sensors[name] = { read: (done) => done(this.held.has(name) ? this.held.get(name) !== 0 : isSet()) };
    };
    for (const name of Object.keys(DRIFTS) as Quantity[]) {
      if (!name.includes("[")) this.sensors[name as SensorName] = { read: (done) => done(value(name)) };
    }
    this.sensors.IpcFanRpm = { read: (done) => done([value("IpcFanRpm[0]"), value("IpcFanRpm[1]")]) };
    alarm("BatteryState", () => value("IpcVoltageBattery") < THRESHOLDS.batteryVolts);
    alarm("IoAlarm", () => value("IoTemperature") >= THRESHOLDS.ioCelsius);
    alarm("FpdAlarm", () => value("FpdTemperature") >= THRESHOLDS.displayCelsius);
    alarm(isCModel ? "CpuAlarmSocket" : "CpuAlarm", () => value("CpuTemperatureSocket") >= THRESHOLDS.socketCelsius);
    if (!isCModel) return;
    alarm("CpuAlarmIntern", () => value("CpuTemperatureIntern") >= THRESHOLDS.dieCelsius);
    alarm("CpuAlarmFan", () => value("IpcFanRpm[0]") < 0.5);
  }

  /** NaN lets go. The variables that a C model derives are held through the socket's. */
  hold(name: SensorName, index: number | undefined, value: number): void {
    const derived = name === "CpuTemperature" || (name === "CpuAlarm" && !this.sensors.CpuAlarm);
    const keys = name === "IpcFanRpm" ? (index === undefined ? [0, 1] : [index]).map((i) => `${name}[${i}]`) : [name];
    for (const key of derived ? [`${name}Socket`] : keys) {
      if (Number.isNaN(value)) this.held.delete(key);
      else this.held.set(key, value);
    }
  }

  #valueOf(quantity: Quantity): number {
    const [mean, swing, periodSeconds] = DRIFTS[quantity];
    return this.held.get(quantity) ?? mean + swing * Math.sin(2 * Math.PI * this.#loop.nowMs / 1000 / periodSeconds);
  }
}

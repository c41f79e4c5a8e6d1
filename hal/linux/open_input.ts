import { DeviceError } from "./device_error.ts";
import { QUANTITIES, type Quantity } from "./hwmon.ts";
import { FASTEST_FAN_RPM } from "./hwmon_alarms.ts";

/** What an input with nothing on it reads as: an end of its register's range, or absolute zero. */
const IS_OPEN_INPUT: Readonly<Record<string, ((value: number) => boolean) | undefined>> = {
  temp: (value) => value <= -127 || [127, 127.5, 255, 255.5].includes(value) || value > 2000,
  fan: (value) => value < 0 || value > FASTEST_FAN_RPM,
  // A good sensor passes the ends of the scale by a little.
  humidity: (value) => value < -10 || value > 120,
};

/** Throws for a reading that only an open or broken input gives. `kind` is the start of the channel's name. */
export function refuseOpenInput(kind: string, value: number): void {
  if (!IS_OPEN_INPUT[kind]?.(value)) return;
  const { unit } = QUANTITIES[kind as Quantity];
  throw new DeviceError("failed", `It reads ${value} ${unit}, as an input does that has no sensor on it`);
}

// What the library exports of alarms: the part, and every type that its signatures name.
export { type Alarm, type AlarmOptions, type Alarms, alarms, type LimitAlarmOptions } from "./alarms.ts";
export type { AlarmState, Level as AlarmLevel, Limit as AlarmLimit, Shelving as AlarmShelving } from "./state.ts";

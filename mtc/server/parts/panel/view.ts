// What the server and the page say to each other. Times are in milliseconds since 1970.
import type { Component, Group, VariableType } from "../../../device/definition.ts";
import type { Quality } from "../../../device/sample.ts";

/** One value as the page shows it. */
export interface Reading {
  /** Null when there is none. With a `problem`, it is the last one that was good. */
  readonly value: boolean | number | string | readonly (boolean | number)[] | null;
  /** These three are present when the value is not Good: why, the name of its OPC UA status, and what that amounts to. */
  readonly problem?: string;
  readonly status?: string;
  readonly quality?: Quality;
}

/** The columns of a variable that the page needs. */
export interface VariableFacts {
  readonly nodeId: string;
  readonly label: string;
  readonly meaning: string;
  readonly type: VariableType;
  readonly group: Group;
  readonly component?: readonly Component[];
  /** The property of its component's nameplate that it is. */
  readonly nameplate?: string;
  readonly length?: number;
  readonly unit?: string;
  readonly states?: readonly string[];
  readonly elementLabels?: Readonly<Record<number, string>>;
  readonly measured?: boolean;
  readonly watched?: boolean;
  readonly hasAlarm?: boolean;
  readonly alarmBits?: readonly string[];
}

/** What changes only when a variable comes or goes. */
export interface About {
  readonly endpoint: string;
  readonly hostName: string;
  readonly board: string;
  readonly version: string;
  readonly mayAcknowledge: boolean;
  readonly variables: Readonly<Record<string, VariableFacts>>;
  /** The limits of each variable or element that has a limit alarm. */
  readonly limits: Readonly<Record<string, readonly number[]>>;
}

/** What the panel is called, and what it is. What is not known is empty. */
export type Nameplate = Readonly<
  Record<"ComponentName" | "Location" | "AssetId" | "Manufacturer" | "Model" | "SerialNumber", string>
>;

/** An alarm that is active, or waits to be acknowledged. */
export interface Alarm {
  readonly name: string;
  readonly text: string;
  readonly active: boolean;
  readonly acknowledged: boolean;
  readonly shelved: boolean;
  /** When it was raised, and when it ended. */
  readonly sinceMs?: number;
  readonly endedMs?: number;
  readonly variable?: string;
}

/** A client's session. */
export interface Client {
  readonly name: string;
  readonly address: string;
  readonly user: string;
  readonly security: string;
  readonly subscriptions: number;
}

/** How full one of the server's pools is. */
export interface Pool {
  readonly name: string;
  readonly used: number;
  readonly capacity: number;
}

/**
 * All that the page shows. Each message to it holds the fields that have changed, and within `readings` the names. One
 * that has `about` has everything.
 */
export interface View {
  readonly nowMs: number;
  readonly about: About;
  readonly nameplate: Nameplate;
  /** The name of DI's DeviceHealth, or UNKNOWN. */
  readonly health: string;
  /** The one that decides the health is first. */
  readonly alarms: readonly Alarm[];
  /** It changes when the log has more. */
  readonly logVersion: number;
  readonly readings: Readonly<Record<string, Reading>>;
  readonly watchdog: { readonly armed: boolean; readonly timeoutMs: number; readonly remainingMs: number };
  readonly clients: readonly Client[];
  readonly pools: readonly Pool[];
  /** Null on real hardware. */
  readonly simulator: { readonly fault: string; readonly held: readonly string[]; readonly resets: number } | null;
}

/**
 * A 120th of a span, starting at a multiple of its length. The numbers are null where there was no Good value, and
 * `hasGap` says that there was none for some of the time.
 */
export type TrendSlice = [
  timeMs: number,
  mean: number | null,
  least: number | null,
  most: number | null,
  leastMs: number | null,
  mostMs: number | null,
  hasGap: boolean,
];

/** Past values, by names such as `IpcFanRpm[0]`. */
export type Trends = Record<string, TrendSlice[]>;

/** Something that happened. */
export interface LogEntry {
  readonly timeMs: number;
  readonly kind: "raised" | "ended" | "acknowledged" | "commented" | "shelved" | "unshelved" | "disabled" | "event";
  readonly text: string;
  readonly user?: string;
  readonly comment?: string;
}

/** What the page may do to a simulated board. A sensor with no value is let go, and so is a key after `holdMs`. */
export type Action =
  | { readonly do: "key"; readonly key: number; readonly down: boolean; readonly holdMs?: number }
  | { readonly do: "led"; readonly led: number; readonly state: number }
  | { readonly do: "stepLed"; readonly led: number }
  | { readonly do: "userLed"; readonly lit: boolean }
  | { readonly do: "sensor"; readonly name: string; readonly value: number | undefined }
  | { readonly do: "fault"; readonly fault: string };

/** The alarms that the person at the page has seen. */
export interface Acknowledgement {
  readonly names: readonly string[];
  readonly comment?: string;
}

/** Where the panel gets what it shows. */
export interface Instruments {
  /** An object in it that has not changed may be the same object as before, which saves work. */
  view(): View;
  /** Keeps the readings fresh and reports changes, until the returned function is called. */
  watch(onChange: () => void): () => void;
  trends(minutes: number): Promise<Trends>;
  /** The latest alarms and events, the newest first. */
  log(): Promise<LogEntry[]>;
  /** Absent on real hardware. */
  act?(action: Action): Promise<void>;
  /** Absent where the page may not. */
  acknowledge?(acknowledgement: Acknowledgement): void;
}

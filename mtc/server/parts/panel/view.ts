/** One value as the page shows it. */
export interface Reading {
  /** Null when there is none. With a `problem`, it is the last one that was good. */
  readonly value: boolean | number | string | readonly (boolean | number)[] | null;
  /** Why the value is not Good. */
  readonly problem?: string;
  /** The name of its OPC UA status, when that is not Good. */
  readonly status?: string;
}

/** What never changes about a variable. */
export interface VariableFacts {
  readonly nodeId: string;
  readonly meaning: string;
  readonly unit?: string;
  readonly states?: readonly string[];
}

/** What never changes while the server runs. */
export interface About {
  readonly endpoint: string;
  readonly hostName: string;
  readonly board: string;
  readonly version: string;
  readonly variables: Readonly<Record<string, VariableFacts>>;
}

/** An active alarm. */
export interface Alarm {
  readonly text: string;
  readonly sinceMs: number;
  readonly acknowledged: boolean;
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

/** All that the page shows. Each message to it holds the fields that have changed, and within `readings` the names. */
export interface View {
  readonly nowMs: number;
  readonly about: About;
  /** The name of DI's DeviceHealth. */
  readonly health: string;
  readonly alarms: readonly Alarm[];
  readonly readings: Readonly<Record<string, Reading>>;
  readonly watchdog: { readonly armed: boolean; readonly timeoutMs: number; readonly remainingMs: number };
  readonly clients: readonly Client[];
  readonly pools: readonly Pool[];
  /** Null on real hardware. */
  readonly simulator: { readonly fault: string; readonly held: readonly string[]; readonly resets: number } | null;
}

/** Past values as time and mean, null where there is none, by names such as `IpcFanRpm[0]`. */
export type Trends = Record<string, [timeMs: number, value: number | null][]>;

/** What the page may do to a simulated board. A sensor with no value is let go. */
export type Action =
  | { readonly do: "key"; readonly key: number; readonly down: boolean }
  | { readonly do: "led"; readonly led: number; readonly state: number }
  | { readonly do: "userLed"; readonly lit: boolean }
  | { readonly do: "sensor"; readonly name: string; readonly value: number | undefined }
  | { readonly do: "fault"; readonly fault: string };

/** Where the panel gets what it shows. */
export interface Instruments {
  view(): View;
  /** Keeps the readings fresh and reports changes, until the returned function is called. */
  watch(onChange: () => void): () => void;
  trends(minutes: number): Promise<Trends>;
  /** Absent on real hardware. */
  act?(action: Action): Promise<void>;
}

import type { Loop } from "../../../hal/loop/loop.ts";
import type { UpsAddress } from "../../../hal/net/nut_client.ts";
import type { Board } from "../device.ts";
import type { VariableSource } from "../table.ts";

/** The `[host]` section of the configuration. */
export interface HostSettings {
  readonly enabled: boolean;
  /** The UPSs to read from NUT servers. */
  readonly nut: readonly UpsAddress[];
}

/** Whether the line waits for the host's first values. A server does not, so that it answers at once. */
export type HostStart = "waitForValues" | "inBackground";

/** The source of a board's host variables, or none if the host is switched off. Its code is loaded only when needed. */
export async function hostSources(
  board: Board,
  loop: Loop,
  { enabled, nut }: HostSettings,
  start: HostStart,
): Promise<VariableSource[]> {
  if (!enabled) return [];
  const waitsForValues = start === "waitForValues";
  const sources = [
    board.simulated
      ? (await import("./simulated_host.ts")).simulatedHost(loop)
      : (await import("./linux_host.ts")).linuxHost(loop, board.root ?? "/", waitsForValues),
  ];
  // A UPS that the user has asked for is read on a simulated board too.
  if (nut.length > 0) sources.push((await import("./linux_host.ts")).nutHost(loop, nut, waitsForValues));
  return sources;
}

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

/**
 * The sources of a board's host variables; none if the host is switched off. Their code is loaded only when
 * needed.
 */
export async function hostSources(
  board: Board,
  loop: Loop,
  { enabled, nut }: HostSettings,
): Promise<VariableSource[]> {
  if (!enabled) return [];
  const sources = [
    board.simulated
      ? (await import("./simulated_host.ts")).simulatedHost(loop)
      : (await import("./linux_host.ts")).linuxHost(loop, board.root ?? "/"),
  ];
  // A UPS that the user has asked for is read on a simulated board too.
  if (nut.length > 0) {
    const { upsArea } = await import("./areas/power.ts");
    sources.push((await import("./scanning_source.ts")).scanningSource(loop, [upsArea(loop, nut)]));
  }
  return sources;
}

// What `status` reads of a server. Each fact is null where the server does not give it.
import type { Client } from "../../../opcua/client/client.ts";
import type { Reading } from "../../../opcua/client/values.ts";
import type { LocalizedText } from "../../../opcua/types/builtin.ts";
import * as Id from "../../../opcua/types/generated/ids.ts";
import { isBad, StatusError } from "../../../opcua/types/status.ts";
import { MTC_URI } from "../../config/node_ids.ts";
import { readUpdateState, type UpdateState } from "../../fleet/update_state.ts";
import { type Health, HEALTH_STATES } from "../../server/parts/alarms/alarm.ts";
import { certificateOf, type CertificateSummary } from "./server_certificate.ts";
import { type AlarmJson, standingAlarms } from "./standing_alarms.ts";

/** A panel at a glance, as `status --json` prints it. */
export interface PanelStatus {
  readonly name: string | null;
  readonly location: string | null;
  readonly model: string | null;
  readonly serialNumber: string | null;
  readonly version: string | null;
  readonly health: Health | null;
  readonly alarms: readonly AlarmJson[] | null;
  /** Null unless the panel is installed, and so takes updates. */
  readonly update: UpdateState | null;
  readonly certificate: CertificateSummary | null;
  /** The sessions besides the one that asks. */
  readonly clients: number | null;
}

const OF_SERVER = [
  Id.Server_ServerStatus_BuildInfo_SoftwareVersion,
  Id.Server_ServerDiagnostics_ServerDiagnosticsSummary,
];
const OF_DEVICE = ["ComponentName", "Location", "Model", "SerialNumber", "SoftwareRevision", "DeviceHealth"]
  .map((name) => `nsu=${MTC_URI};s=MTC.${name}`);

/** Reads all that `status` shows. */
export async function readStatus(client: Client, timeoutMs: number): Promise<PanelStatus> {
  const isPanel = client.namespaces.includes(MTC_URI);
  const [readings, alarms, update] = await Promise.all([
    client.read([...OF_SERVER, ...isPanel ? OF_DEVICE : []]),
    standingAlarms(client, timeoutMs).catch((error) => {
      // Some servers have the methods for alarms, and fail when they are called.
      if (isPanel || !(error instanceof StatusError)) throw error;
      return undefined;
    }),
    isPanel ? readUpdateState(client) : undefined,
  ]);
  const [build, summary, name, location, model, serialNumber, revision, health] = readings.map(valueOf);
  const sessions = (summary as { currentSessionCount?: unknown } | undefined)?.currentSessionCount;
  const { server, serverCertificate } = client.endpoint!;
  return {
    name: textOf(name) ?? textOf(server.applicationName),
    location: textOf(location),
    model: textOf(model),
    serialNumber: textOf(serialNumber),
    version: textOf(revision) ?? textOf(build),
    health: typeof health === "number" ? HEALTH_STATES[health] ?? null : null,
    alarms: alarms?.map(({ json }) => json) ?? null,
    update: update ?? null,
    certificate: certificateOf(serverCertificate) ?? null,
    clients: typeof sessions === "number" && sessions > 0 ? sessions - 1 : null,
  };
}

function valueOf({ status, value }: Reading): unknown {
  return isBad(status) ? undefined : value;
}

function textOf(value: unknown): string | null {
  return (typeof value === "string" ? value : (value as LocalizedText | null | undefined)?.text) || null;
}

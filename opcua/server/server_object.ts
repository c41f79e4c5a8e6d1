import { pack } from "../codec/structure.ts";
import { getChild } from "../nodes/navigate.ts";
import type { Variable } from "../nodes/variable.ts";
import type { NodeId, Variant } from "../types/builtin.ts";
import { nullDate } from "../types/date_time.ts";
import * as Id from "../types/generated/ids.ts";
import { BuildInfo, ServerState, ServerStatusDataType } from "../codec/generated/structures.ts";
import type { Foundation } from "./foundation.ts";

const PROFILE_PREFIX = "http://opcfoundation.org/UA-Profile/Server/";
/** How often a subscriber hears the server's time at most. */
const STATUS_INTERVAL_MS = 100;

const text = (value: string | string[]): Variant => ({ type: "String", value });
const uint16 = (value: number): Variant => ({ type: "UInt16", value });
const uint32 = (value: number): Variant => ({ type: "UInt32", value });

/** The values under the Server object: its status, and the limits that it enforces. */
export class ServerObject {
  readonly #foundation: Foundation;
  readonly #startTime: Date;
  readonly #buildInfo: BuildInfo;
  readonly #profiles: Set<string> = new Set();
  readonly #status: Variable<ServerStatusDataType>;
  #shutdown: { atMs: number; reason: string } | undefined;

  constructor(foundation: Foundation) {
    const { application, nodes } = foundation;
    this.#foundation = foundation;
    this.#startTime = foundation.store.wallTime.date;
    this.#buildInfo = {
      productUri: application.productUri,
      manufacturerName: application.manufacturer,
      productName: application.name,
      softwareVersion: application.version,
      buildNumber: application.buildNumber,
      buildDate: nullDate(),
    };
    this.#showIdentity();
    this.#showLimits();
    this.#status = nodes.variable(Id.Server_ServerStatus, ServerStatusDataType).bind({ read: () => this.#now() });
    nodes.variable(Id.Server_ServerStatus_CurrentTime, "DateTime").bind({ read: () => this.#now().currentTime });
    nodes.variable(Id.Server_ServerStatus_SecondsTillShutdown, "UInt32").bind({
      read: () => this.#now().secondsTillShutdown,
    });
    for (
      const id of [
        Id.Server_ServerStatus,
        Id.Server_ServerStatus_CurrentTime,
        Id.Server_ServerStatus_SecondsTillShutdown,
      ]
    ) {
      foundation.store.set(foundation.store.get(id), { minimumSamplingInterval: STATUS_INTERVAL_MS });
    }
    this.#showState();
    this.claimProfiles("EmbeddedDataChangeSubscription", "StandardDataChangeSubscription2017", "Methods");
  }

  get isShuttingDown(): boolean {
    return this.#shutdown !== undefined;
  }

  /** Adds server profiles or facets to ServerProfileArray, by the last part of their URI. */
  claimProfiles(...names: string[]): void {
    for (const name of names) this.#profiles.add(PROFILE_PREFIX + name);
    this.#set(Id.Server_ServerCapabilities, { ServerProfileArray: text([...this.#profiles]) });
  }

  announceShutdown(reason: string, delayMs: number): void {
    this.#shutdown = { atMs: this.#foundation.loop.nowMs + delayMs, reason };
    this.#showState();
  }

  #now(): ServerStatusDataType {
    const { loop, store } = this.#foundation;
    const shutdown = this.#shutdown;
    return {
      startTime: this.#startTime,
      currentTime: store.wallTime.date,
      state: shutdown ? ServerState.Shutdown : ServerState.Running,
      buildInfo: this.#buildInfo,
      secondsTillShutdown: shutdown ? Math.max(0, Math.ceil((shutdown.atMs - loop.nowMs) / 1000)) : 0,
      shutdownReason: shutdown ? { text: shutdown.reason } : {},
    };
  }

  #showState(): void {
    const status = this.#status.value = this.#now();
    this.#set(Id.Server_ServerStatus, {
      StartTime: { type: "DateTime", value: status.startTime },
      CurrentTime: { type: "DateTime", value: status.currentTime },
      State: { type: "Int32", value: status.state },
      SecondsTillShutdown: uint32(status.secondsTillShutdown),
      ShutdownReason: { type: "LocalizedText", value: status.shutdownReason },
    });
    this.#set(Id.Server, { ServiceLevel: { type: "Byte", value: this.#shutdown ? 0 : 255 } });
  }

  #showIdentity(): void {
    const { application } = this.#foundation;
    this.#set(Id.Server, {
      ServerArray: text([application.uri]),
      Auditing: { type: "Boolean", value: false },
      EstimatedReturnTime: { type: "DateTime", value: nullDate() },
    });
    this.#set(Id.Server_ServerStatus, {
      BuildInfo: { type: "ExtensionObject", value: pack(BuildInfo, this.#buildInfo) },
    });
    this.#set(Id.Server_ServerStatus_BuildInfo, {
      ProductUri: text(application.productUri),
      ManufacturerName: text(application.manufacturer),
      ProductName: text(application.name),
      SoftwareVersion: text(application.version),
      BuildNumber: text(application.buildNumber),
      BuildDate: { type: "DateTime", value: this.#buildInfo.buildDate },
    });
    this.#set(Id.Server_ServerRedundancy, { RedundancySupport: { type: "Int32", value: 0 } });
    this.#set(Id.Server_ServerDiagnostics, { EnabledFlag: { type: "Boolean", value: false } });
  }

  #showLimits(): void {
    const { limits, store } = this.#foundation;
    this.#set(Id.Server_ServerCapabilities, {
      LocaleIdArray: text(["en"]),
      MinSupportedSampleRate: { type: "Double", value: 0 },
      MaxBrowseContinuationPoints: uint16(limits.maxContinuationPoints),
      MaxQueryContinuationPoints: uint16(0),
      MaxHistoryContinuationPoints: uint16(limits.maxContinuationPoints),
      SoftwareCertificates: { type: "ExtensionObject", value: [] },
      MaxArrayLength: uint32(limits.maxArrayLength),
      MaxStringLength: uint32(limits.maxStringLength),
      MaxByteStringLength: uint32(limits.maxStringLength),
      MaxSessions: uint32(limits.maxSessions),
      MaxSubscriptions: uint32(limits.maxSubscriptions),
      MaxSubscriptionsPerSession: uint32(limits.maxSubscriptionsPerSession),
      MaxMonitoredItems: uint32(limits.maxMonitoredItems),
      MaxMonitoredItemsPerSubscription: uint32(limits.maxMonitoredItems),
      MaxMonitoredItemsQueueSize: uint32(limits.maxQueueSize),
    });
    for (const { id, name } of this.#foundation.nodes.browse(Id.Server_ServerCapabilities_OperationLimits)) {
      const isLarge = /^Max(NodesPer(Read|Write|RegisterNodes)|MonitoredItemsPerCall)$/.test(name.name!);
      store.setValue(store.get(id), uint32(isLarge ? limits.maxNodesPerRequest : limits.maxOperationsPerRequest));
    }
  }

  #set(parent: NodeId, values: Record<string, Variant>): void {
    const { store } = this.#foundation;
    for (const [name, value] of Object.entries(values)) store.setValue(getChild(store, store.get(parent), name), value);
  }
}

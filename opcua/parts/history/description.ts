// What the address space says about history.
import { historyPack } from "../../nodes/packs/generated/history.ts";
import { loadPack } from "../../nodes/packs/load.ts";
import type { PartHost } from "../../server/host.ts";
import type { NodeId, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import { ExceptionDeviationFormat } from "../../codec/generated/structures.ts";
import { AGGREGATE_NAMES } from "./aggregates/processed.ts";
import { DEFAULT_SETTINGS } from "./aggregates/series.ts";
import type { RecordingRules } from "./recorder.ts";
import { FIXED_LIMITS } from "../../server/limits.ts";

/** The most values or events in one node's answer. More come by continuation point. */
export const MAX_RESULTS: number = FIXED_LIMITS.historyResults;

const flag = (value: boolean): Variant => ({ type: "Boolean", value });

/** Adds HistoryServerCapabilities, as they are without events, and returns the aggregates' names by their ids. */
export function describeServer(host: PartHost): Map<NodeId, string> {
  const { nodes } = host;
  loadPack(host.store, historyPack);
  setChildren(host, Id.HistoryServerCapabilities, {
    AccessHistoryDataCapability: flag(true),
    MaxReturnDataValues: { type: "UInt32", value: MAX_RESULTS },
    MaxReturnEventValues: { type: "UInt32", value: MAX_RESULTS },
    InsertDataCapability: flag(true),
    ReplaceDataCapability: flag(true),
    UpdateDataCapability: flag(true),
    DeleteRawCapability: flag(true),
    DeleteAtTimeCapability: flag(true),
    InsertAnnotationCapability: flag(false),
    ServerTimestampSupported: flag(true),
  });
  describeEventCapabilities(host, false);
  host.claimProfiles("HistoricalRawData");

  const aggregates = nodes.browse(Id.AggregateFunctionType, { direction: "inverse", type: Id.HasTypeDefinition })
    .filter(({ name }) => AGGREGATE_NAMES.includes(name.name!));
  for (const { id } of aggregates) {
    nodes.addReference(Id.HistoryServerCapabilities_AggregateFunctions, Id.Organizes, id);
  }
  return new Map(aggregates.map(({ id, name }) => [id, name.name!]));
}

/** Says whether events can be read and edited. */
export function describeEventCapabilities(host: PartHost, offered: boolean): void {
  setChildren(host, Id.HistoryServerCapabilities, {
    AccessHistoryEventsCapability: flag(offered),
    InsertEventCapability: flag(offered),
    ReplaceEventCapability: flag(offered),
    UpdateEventCapability: flag(offered),
    DeleteEventCapability: flag(offered),
  });
}

/** Gives a variable its HA Configuration. Variables that are recorded alike share one, which saves ten nodes each. */
export function describeRecording(
  host: PartHost,
  variable: NodeId,
  rules: RecordingRules & { stepped: boolean },
): void {
  const { nodes } = host;
  const { stepped, deadband, repeatMs } = rules;
  const id = `ns=1;s=HAConfiguration(${stepped ? "stepped" : "sloped"},${deadband},${repeatMs})`;
  const earlier = nodes.browse(variable, { type: Id.HasHistoricalConfiguration }).map(({ id }) => id);
  if (earlier.includes(id)) return;
  for (const other of earlier) nodes.deleteReference(variable, Id.HasHistoricalConfiguration, other);
  if (nodes.has(id)) return nodes.addReference(variable, Id.HasHistoricalConfiguration, id);
  const optional: Record<string, Variant> = {
    MaxTimeInterval: { type: "Double", value: repeatMs },
    ExceptionDeviation: { type: "Double", value: deadband },
    ExceptionDeviationFormat: { type: "Int32", value: ExceptionDeviationFormat.AbsoluteValue },
    ServerTimestampSupported: flag(true),
  };
  nodes.addObject({
    id,
    name: { namespace: 0, name: "HA Configuration" },
    parent: variable,
    reference: Id.HasHistoricalConfiguration,
    typeDefinition: Id.HistoricalDataConfigurationType,
    optionals: Object.keys(optional),
  });
  setChildren(host, id, { Stepped: flag(stepped), ...optional });
  setChildren(host, nodes.child(id, "AggregateConfiguration"), {
    TreatUncertainAsBad: flag(DEFAULT_SETTINGS.treatUncertainAsBad),
    PercentDataBad: { type: "Byte", value: DEFAULT_SETTINGS.percentDataBad },
    PercentDataGood: { type: "Byte", value: DEFAULT_SETTINGS.percentDataGood },
    UseSlopedExtrapolation: flag(DEFAULT_SETTINGS.useSlopedExtrapolation),
  });
}

function setChildren({ store, nodes }: PartHost, parent: NodeId, values: Record<string, Variant>): void {
  for (const [name, value] of Object.entries(values)) store.setValue(store.get(nodes.child(parent, name)), value);
}

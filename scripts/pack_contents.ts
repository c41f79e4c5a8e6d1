// What each node pack holds. Whatever these nodes need comes with them.
import type { SelectionRules } from "../opcua/parts/nodeset/select.ts";

/** Nodes are named by their path of browse names from a type or a well-known node. `DI:` starts a path in DI. */
export interface PackContents {
  readonly summary: string;
  readonly requires: readonly string[];
  /** Which members come with each type. By default all. */
  readonly members?: SelectionRules["members"];
  /** Packs that left members of their types out. This one brings them. */
  readonly completes?: readonly string[];
  /** Separated by white space. `/*` at the end adds a node's children, `/**` all that is below it. */
  readonly nodes: string;
}

function roleMembers(role: string): string {
  return ["Identities", "AddIdentity/*", "RemoveIdentity/*"].map((member) => `i=15606/${role}/${member}`).join(" ");
}

/** The packs by their names, each after those that it requires. */
export const PACKS: Readonly<Record<string, PackContents>> = {
  core: {
    summary: "The folders, the Server object and the base types: what every server has.",
    requires: [],
    members: "none",
    nodes: `
      Root/* Types/ObjectTypes Types/VariableTypes Types/DataTypes Types/ReferenceTypes
      Server/ServerArray Server/NamespaceArray Server/ServerStatus/** Server/ServiceLevel Server/Auditing
      Server/EstimatedReturnTime Server/VendorServerInfo Server/ServerRedundancy/RedundancySupport
      Server/ServerDiagnostics/EnabledFlag Server/GetMonitoredItems/* Server/ResendData/*
      ServerCapabilities/ServerProfileArray ServerCapabilities/LocaleIdArray ServerCapabilities/MinSupportedSampleRate
      ServerCapabilities/MaxBrowseContinuationPoints ServerCapabilities/MaxQueryContinuationPoints
      ServerCapabilities/MaxHistoryContinuationPoints ServerCapabilities/SoftwareCertificates
      ServerCapabilities/MaxArrayLength ServerCapabilities/MaxStringLength ServerCapabilities/MaxByteStringLength
      ServerCapabilities/MaxSessions ServerCapabilities/MaxSubscriptions ServerCapabilities/MaxMonitoredItems
      ServerCapabilities/MaxSubscriptionsPerSession ServerCapabilities/MaxMonitoredItemsPerSubscription
      ServerCapabilities/MaxMonitoredItemsQueueSize ServerCapabilities/ModellingRules
      ServerCapabilities/AggregateFunctions ServerCapabilities/OperationLimits/*
      Mandatory Optional MandatoryPlaceholder OptionalPlaceholder
      Organizes HasEventSource HasNotifier HasModellingRule HasEncoding HasTypeDefinition GeneratesEvent HasSubtype
      HasProperty HasComponent HasOrderedComponent HasInterface HasAddIn
      Boolean SByte Byte Int16 UInt16 Int32 UInt32 Int64 UInt64 Float Double String DateTime Guid ByteString XmlElement
      NodeId ExpandedNodeId StatusCode QualifiedName LocalizedText Structure DataValue DiagnosticInfo Enumeration
      Union Argument EnumValueType Duration UtcTime LocaleId BaseDataVariableType PropertyType`,
  },
  dataAccess: {
    summary: "Variables with units, ranges and texts for their states (Part 8).",
    requires: ["core"],
    nodes: `AnalogItemType AnalogUnitType AnalogUnitRangeType TwoStateDiscreteType MultiStateDiscreteType
      MultiStateValueDiscreteType OptionSetType`,
  },
  namespaces: {
    summary: "Server/Namespaces, with the metadata of namespace 0.",
    requires: ["core"],
    members: "mandatory",
    nodes: `i=15957/NamespaceUri i=15957/NamespaceVersion i=15957/NamespacePublicationDate i=15957/IsNamespaceSubset
      i=15957/StaticNodeIdTypes i=15957/StaticNumericNodeIdRange i=15957/StaticStringNodeIdPattern`,
  },
  diagnostics: {
    summary: "The diagnostics of the server, its sessions and its subscriptions.",
    requires: ["core"],
    members: "mandatory",
    nodes: `ServerDiagnostics/ServerDiagnosticsSummary/* ServerDiagnostics/SubscriptionDiagnosticsArray
      ServerDiagnostics/SessionsDiagnosticsSummary/* SessionDiagnosticsObjectType SubscriptionDiagnosticsType`,
  },
  files: {
    summary: "The type of a file that clients read and write (Part 20).",
    requires: ["core"],
    nodes: "FileType",
  },
  serverTypes: {
    summary: "The base types, and all members of the Server object's own types, which the Embedded profiles ask for.",
    requires: ["diagnostics", "files"],
    completes: ["core", "diagnostics"],
    nodes: `ExposesItsArray IdType NodeClass NumericRange Decimal DurationString TimeString DateString
      RedundantServerMode ServerVendorCapabilityType VersionTime`,
  },
  events: {
    summary: "The base, system, overflow, model-change and audit event types.",
    requires: ["core"],
    nodes: `
      ServerCapabilities/MaxSelectClauseParameters ServerCapabilities/MaxWhereClauseParameters
      BaseEventType SystemEventType DeviceFailureEventType SystemStatusChangeEventType EventQueueOverflowEventType
      GeneralModelChangeEventType SemanticChangeEventType
      AuditOpenSecureChannelEventType AuditCreateSessionEventType AuditActivateSessionEventType AuditCancelEventType
      AuditCertificateDataMismatchEventType AuditCertificateExpiredEventType AuditCertificateInvalidEventType
      AuditCertificateUntrustedEventType AuditCertificateRevokedEventType AuditCertificateMismatchEventType
      AuditWriteUpdateEventType AuditHistoryUpdateEventType AuditUpdateMethodEventType AuditNodeManagementEventType`,
  },
  nodeAudit: {
    summary: "The audit event types of node management.",
    requires: ["events"],
    nodes: `AuditAddNodesEventType AuditDeleteNodesEventType AuditAddReferencesEventType
      AuditDeleteReferencesEventType`,
  },
  historyAudit: {
    summary: "The audit event types of history edits (Part 11).",
    requires: ["events"],
    nodes: `AuditHistoryValueUpdateEventType AuditHistoryEventUpdateEventType AuditHistoryRawModifyDeleteEventType
      AuditHistoryAtTimeDeleteEventType AuditHistoryEventDeleteEventType`,
  },
  conditions: {
    summary: "Conditions and alarms, with shelving and limits (Part 9).",
    requires: ["events"],
    nodes: `
      AlarmConditionType OffNormalAlarmType SystemOffNormalAlarmType ExclusiveLevelAlarmType NonExclusiveLevelAlarmType
      RefreshStartEventType RefreshEndEventType RefreshRequiredEventType HasCondition
      BaseConditionClassType ProcessConditionClassType MaintenanceConditionClassType SystemConditionClassType`,
  },
  administration: {
    summary: "Push management of certificates (Part 12), and users and roles (Part 18).",
    requires: ["core"],
    members: "none",
    nodes: `
      i=12637/ApplicationUri i=12637/ProductUri i=12637/ApplicationType i=12637/ServerCapabilities
      i=12637/SupportedPrivateKeyFormats i=12637/MaxTrustListSize i=12637/MulticastDnsEnabled
      i=12637/UpdateCertificate/* i=12637/CreateSigningRequest/* i=12637/GetRejectedList/* i=12637/ApplyChanges
      i=12637/CancelChanges i=12637/CertificateGroups/DefaultApplicationGroup/**
      i=12637/UserManagement/**
      RsaSha256ApplicationCertificateType TrustListDataType TrustListMasks
      TrustListUpdateRequestedAuditEventType TrustListUpdatedAuditEventType CertificateUpdateRequestedAuditEventType
      CertificateUpdatedAuditEventType RoleMappingRuleChangedAuditEventType
      i=15606/AddRole/* i=15606/RemoveRole/* i=15606/Anonymous/Identities i=15606/AuthenticatedUser/Identities
      i=15606/TrustedApplication/Identities
      ${["Observer", "Operator", "ConfigureAdmin", "SecurityAdmin"].map(roleMembers).join(" ")}`,
  },
  administrationTypes: {
    summary: "All members of the types that push management, users and roles have.",
    requires: ["administration", "serverTypes", "conditions"],
    completes: ["administration"],
    nodes: "ServerConfigurationType",
  },
  history: {
    summary: "What a server says of its history: capabilities, configuration and aggregates (Parts 11 and 13).",
    requires: ["core"],
    nodes: `
      ServerCapabilities/HistoryServerCapabilities/** HistoricalDataConfigurationType HasHistoricalConfiguration
      Interpolative Average TimeAverage Total Minimum Maximum MinimumActualTime MaximumActualTime i=2350 Count Start End
      Delta DurationGood DurationBad PercentGood PercentBad DurationInStateZero DurationInStateNonZero
      NumberOfTransitions`,
  },
  serverLog: {
    summary: "The server's log as an object that clients read (Part 26).",
    requires: ["core"],
    nodes: "i=19372/GetRecords/* i=19372/MaxRecords LogObjectType",
  },
  diDevice: {
    summary: "DI's devices: DeviceSet, DeviceType, functional groups and health.",
    requires: ["core"],
    nodes: "DI:DeviceSet DI:DeviceType DI:FunctionalGroupType DI:DeviceHealthEnumeration",
  },
  diAlarms: {
    summary: "DI's alarms for the health of a device.",
    requires: ["conditions"],
    nodes: "DI:FailureAlarmType DI:CheckFunctionAlarmType DI:OffSpecAlarmType DI:MaintenanceRequiredAlarmType",
  },
  diSoftwareUpdate: {
    summary: "DI's software update, with cached loading, file transfer and its state machines.",
    requires: ["files"],
    nodes: "DI:SoftwareUpdateType DI:CachedLoadingType DI:SoftwareVersionFileType DI:UpdateBehavior",
  },
};

import { pack } from "../../codec/structure.ts";
import type { Init } from "../../codec/type.ts";
import type { ExtensionObject, Variant } from "../../types/builtin.ts";
import * as ua from "../../codec/generated/structures.ts";
import type { Connection } from "./connection.ts";
import { idTypeOf } from "./messages/uadp.ts";
import type { GroupSettings } from "./writer_group.ts";

/** Part 14's name for each MQTT QoS level. */
const GUARANTEES = ["AtMostOnce", "AtLeastOnce", "ExactlyOnce"] as const;

/** What a publisher tells subscribers of its groups and writers (Part 14, 7.2.5.5.6). */
export function describeConnection(connection: Connection, groups: GroupSettings[]): ua.PubSubConnectionDataType {
  const id = connection.publisherId!;
  return {
    ...ua.PubSubConnectionDataType.create(),
    name: `${id}`,
    enabled: true,
    publisherId: { type: idTypeOf(id).name, value: id } as Variant,
    transportProfileUri: connection.transport.profileUri,
    writerGroups: groups.map((group) => describeGroup(connection, group) as ua.WriterGroupDataType),
  };
}

function describeGroup(connection: Connection, group: GroupSettings): Init<ua.WriterGroupDataType> {
  const requestedDeliveryGuarantee = ua.BrokerTransportQualityOfService[GUARANTEES[group.qos]];
  const [groupLayout, writerLayout] = connection.transport.encoding === "json" ? jsonLayout() : uadpLayout();
  return {
    name: group.name,
    enabled: true,
    securityMode: ua.MessageSecurityMode.None,
    writerGroupId: group.id,
    publishingInterval: group.intervalMs,
    keepAliveTime: group.keepAliveMs,
    transportSettings: pack(ua.BrokerWriterGroupTransportDataType, { requestedDeliveryGuarantee }),
    messageSettings: groupLayout,
    dataSetWriters: group.writers.map(({ id, name, keyFrameCount }) => ({
      name,
      enabled: true,
      dataSetWriterId: id,
      dataSetFieldContentMask: maskOf(ua.DataSetFieldContentMask, "StatusCode", "SourceTimestamp"),
      keyFrameCount,
      dataSetName: name,
      transportSettings: pack(ua.BrokerDataSetWriterTransportDataType, {
        queueName: connection.topicOf("data", group.name, name),
        metaDataQueueName: connection.topicOf("metadata", group.name, name),
        requestedDeliveryGuarantee,
      }),
      messageSettings: writerLayout,
    })),
  };
}

function jsonLayout(): [group: ExtensionObject, writer: ExtensionObject] {
  const network = ["NetworkMessageHeader", "DataSetMessageHeader", "PublisherId"] as const;
  const header = ["DataSetWriterId", "MetaDataVersion", "SequenceNumber", "Timestamp", "MessageType"] as const;
  const compact = ["FieldEncoding1", "FieldEncoding2"] as const;
  return [
    pack(ua.JsonWriterGroupMessageDataType, {
      networkMessageContentMask: maskOf(ua.JsonNetworkMessageContentMask, ...network),
    }),
    pack(ua.JsonDataSetWriterMessageDataType, {
      dataSetMessageContentMask: maskOf(ua.JsonDataSetMessageContentMask, ...header, ...compact),
    }),
  ];
}

function uadpLayout(): [group: ExtensionObject, writer: ExtensionObject] {
  const network = ["PublisherId", "GroupHeader", "WriterGroupId", "SequenceNumber", "PayloadHeader"] as const;
  const header = ["Timestamp", "MajorVersion", "MinorVersion", "SequenceNumber"] as const;
  return [
    pack(ua.UadpWriterGroupMessageDataType, {
      networkMessageContentMask: maskOf(ua.UadpNetworkMessageContentMask, ...network),
      samplingOffset: -1,
    }),
    pack(ua.UadpDataSetWriterMessageDataType, {
      dataSetMessageContentMask: maskOf(ua.UadpDataSetMessageContentMask, ...header),
    }),
  ];
}

function maskOf<Name extends string>(options: Readonly<Record<NoInfer<Name>, number>>, ...names: Name[]): number {
  return names.reduce((mask, name) => mask | options[name], 0);
}

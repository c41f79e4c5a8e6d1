import { type Logger, messageOf } from "../../../../hal/loop/logger.ts";
import type { Server } from "../../../../opcua/server/server.ts";
import * as Id from "../../../../opcua/types/generated/ids.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { checkTag, type NameplateTags } from "../../../config/nameplate.ts";
import { DEVICE_ID, DI_NAMESPACE, MTC_NAMESPACE } from "../../../config/node_ids.ts";
import type { StoredTags } from "./stored_tags.ts";

/** Adds the name, the location and the asset id. Only an admin may write them, and a write is Good once it is stored. */
export function addTagNodes(server: Server, tags: StoredTags, log: Logger): void {
  const { nodes } = server;
  const keep = async (tag: keyof NameplateTags, text: string): Promise<void> => {
    try {
      checkTag(text);
    } catch (error) {
      throw new StatusError(Status.BadOutOfRange, `The text ${messageOf(error)}`);
    }
    await tags.set(tag, text).catch((error) => {
      log.error(`Cannot keep the nameplate: ${messageOf(error)}`);
      throw new StatusError(Status.BadResourceUnavailable, "The text cannot be stored");
    });
  };
  const application = server.use((host) => host.application), unnamed = application.name;
  // The application URI, and so the certificate, stay as they are.
  const nameApplication = (): void => void (application.name = tags.get("name").trim() || unnamed);
  const common = { parent: DEVICE_ID, access: { write: [] } };
  const properties = [
    nodes.addProperty({
      ...common,
      name: { namespace: DI_NAMESPACE, name: "ComponentName" },
      description: "The name that its owner has given this panel",
      type: "LocalizedText",
      value: { text: tags.get("name") },
      write: ({ text }) => keep("name", text ?? "").then(nameApplication),
    }),
    nodes.addProperty({
      ...common,
      name: { namespace: MTC_NAMESPACE, name: "Location" },
      description: "Where this panel is",
      type: "String",
      value: tags.get("location"),
      write: (text) => keep("location", text ?? ""),
    }),
    nodes.addProperty({
      ...common,
      name: { namespace: DI_NAMESPACE, name: "AssetId" },
      description: "The id that its owner keeps this panel under",
      type: "String",
      value: tags.get("assetId"),
      write: (text) => keep("assetId", text ?? ""),
    }),
  ];
  for (const { id } of properties) nodes.addReference(nodes.child(DEVICE_ID, "Identification"), Id.Organizes, id);
  nameApplication();
}

import { serverTypesPack } from "../nodes/packs/generated/server_types.ts";
import { loadPack } from "../nodes/packs/load.ts";
import { definePart, type ServerPart } from "./host.ts";

/**
 * Claims the device profiles for a server that has every security policy, logins by password and push management, and adds the types
 * that the Embedded profile asks for beyond the core.
 */
export const embeddedProfile: ServerPart = definePart("embeddedProfile", (host) => {
  loadPack(host.store, serverTypesPack);
  host.claimProfiles("NanoEmbeddedDevice2017", "MicroEmbeddedDevice2017", "EmbeddedUA2017");
  host.claimProfiles("NanoEmbeddedDevice2025", "MicroEmbeddedDevice2025", "EmbeddedUA2025");
});

// The fields of the health data set by which `fleet` reaches a panel, and follows a roll-out.
import { isLoopback, isWildcard } from "../../../../hal/net/address.ts";
import { hostAddresses, hostName } from "../../../../hal/system.ts";
import { formatEndpointUrl, parseEndpointUrl } from "../../../../opcua/channel/url.ts";
import type { Variable } from "../../../../opcua/nodes/variable.ts";
import type { PublishedField } from "../../../../opcua/parts/pubsub/data_set.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import { Line } from "../../../device/line/line.ts";
import type { Product } from "../../part.ts";
import { UPDATE_STATE_VARIABLE } from "../update/model.ts";

/** An address that DHCP has changed is noticed this late. */
const ADDRESS_REFRESH_MS = 60_000;

/** Adds the fields' variables under `parent`. Call `listening` once the server has its port. */
export function addWhereabouts(
  { server, line }: Product,
  parent: NodeId,
): { fields: PublishedField[]; listening(): void } {
  const { variables, loop } = Line.coreOf(line);
  const add = (name: string, description: string): Variable<string | null> =>
    server.nodes.addVariable({ name, parent, type: "String", description });
  const url = add("EndpointUrl", "Where clients reach this panel");
  const update = add("UpdateState", "How its update stands; empty if it takes no updates");
  url.set("");
  update.set("");
  variables.follow((variable) => {
    if (variable.name !== UPDATE_STATE_VARIABLE) return;
    update.set(`${variable.sample.value ?? ""}`);
    return variable.onChange(({ value }) => update.set(`${value ?? ""}`));
  });
  const refresh = (): void => {
    const now = reachableUrl(server.url);
    if (now !== url.value) url.set(now);
  };
  return {
    fields: [{ name: "EndpointUrl", id: url.id }, { name: "UpdateState", id: update.id }],
    listening(): void {
      refresh();
      loop.every(ADDRESS_REFRESH_MS, refresh);
    },
  };
}

/** Many plants have no name service. But of several addresses, nobody here knows which one the reader can reach. */
function reachableUrl(listenUrl: string): string {
  const { host, port } = parseEndpointUrl(listenUrl);
  if (!isWildcard(host)) return listenUrl;
  const own = hostAddresses().filter((address) => !address.includes(":") && !isLoopback(address));
  return formatEndpointUrl({ host: own.length === 1 ? own[0] : hostName(), port });
}

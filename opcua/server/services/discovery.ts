import { isWildcard } from "../../../hal/net/address.ts";
import { hostName } from "../../../hal/system.ts";
import { formatEndpointUrl, parseEndpointUrl } from "../../channel/url.ts";
import type { Init } from "../../codec/type.ts";
import {
  type ApplicationDescription,
  ApplicationType,
  type EndpointDescription,
  FindServersRequest,
  FindServersResponse,
  GetEndpointsRequest,
  GetEndpointsResponse,
} from "../../codec/generated/structures.ts";
import type { Core } from "../core.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import { type Service, service } from "../service.ts";

const TRANSPORT_PROFILE = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary";
const LONGEST_URL = 512;

/** The URL that the client used, which is known to reach us even through NAT; failing that, our own. */
export function advertisedUrl(core: Core, usedByClient: string | null): string {
  try {
    if (usedByClient && usedByClient.length <= LONGEST_URL) return formatEndpointUrl(parseEndpointUrl(usedByClient));
  } catch {
    // What is no URL is not echoed.
  }
  const { host, port } = core.address;
  return formatEndpointUrl({ host: isWildcard(host) ? hostName() : host, port });
}

function describeApplication({ application }: Core, url: string): Init<ApplicationDescription> {
  return {
    applicationUri: application.uri,
    productUri: application.productUri,
    applicationName: { text: application.name },
    applicationType: ApplicationType.Server,
    discoveryUrls: [url],
  };
}

/** The one list that GetEndpoints and CreateSession both give. */
export function listEndpoints(
  core: Core,
  channel: ServerChannel,
  usedByClient: string | null,
): Init<EndpointDescription>[] {
  const endpointUrl = advertisedUrl(core, usedByClient);
  const common = {
    endpointUrl,
    server: describeApplication(core, endpointUrl),
    transportProfileUri: TRANSPORT_PROFILE,
  };
  return core.security.endpoints(channel).map((security) => ({ ...common, ...security }));
}

export function discoveryServices(core: Core): Service[] {
  const isWanted = (uri: string, filter: (string | null)[]): boolean => filter.length === 0 || filter.includes(uri);
  return [
    service([GetEndpointsRequest, GetEndpointsResponse], ({ endpointUrl, profileUris }, { channel }) => ({
      endpoints: isWanted(TRANSPORT_PROFILE, profileUris) ? listEndpoints(core, channel, endpointUrl) : [],
    }), "none"),
    service([FindServersRequest, FindServersResponse], ({ endpointUrl, serverUris }) => ({
      servers: isWanted(core.application.uri, serverUris)
        ? [describeApplication(core, advertisedUrl(core, endpointUrl))]
        : [],
    }), "none"),
  ];
}

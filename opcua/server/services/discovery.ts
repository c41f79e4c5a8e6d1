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
import type { Endpoints } from "../endpoints.ts";
import type { Foundation } from "../foundation.ts";
import type { ServerChannel } from "../connections/server_channel.ts";
import { type Service, service } from "../service.ts";

const TRANSPORT_PROFILE = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary";
const LONGEST_URL = 512;

/** What the discovery services use. */
export interface DiscoveryContext extends Pick<Foundation, "application"> {
  readonly endpoints: Endpoints;
}

/** The URL that the client used, which is known to reach us even through NAT; failing that, our own. */
export function advertisedUrl({ address }: Pick<Endpoints, "address">, usedByClient: string | null): string {
  try {
    if (usedByClient && usedByClient.length <= LONGEST_URL) return formatEndpointUrl(parseEndpointUrl(usedByClient));
  } catch {
    // What is no URL is not echoed.
  }
  const { host, port } = address;
  return formatEndpointUrl({ host: isWildcard(host) ? hostName() : host, port });
}

function describeApplication({ application }: DiscoveryContext, url: string): Init<ApplicationDescription> {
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
  context: DiscoveryContext,
  channel: ServerChannel,
  usedByClient: string | null,
): Init<EndpointDescription>[] {
  const endpointUrl = advertisedUrl(context.endpoints, usedByClient);
  const common = {
    endpointUrl,
    server: describeApplication(context, endpointUrl),
    transportProfileUri: TRANSPORT_PROFILE,
  };
  return context.endpoints.security.endpoints(channel).map((security) => ({ ...common, ...security }));
}

export function discoveryServices(context: DiscoveryContext): Service[] {
  const isWanted = (uri: string, filter: (string | null)[]): boolean => filter.length === 0 || filter.includes(uri);
  return [
    service([GetEndpointsRequest, GetEndpointsResponse], ({ endpointUrl, profileUris }, { channel }) => ({
      endpoints: isWanted(TRANSPORT_PROFILE, profileUris) ? listEndpoints(context, channel, endpointUrl) : [],
    }), "none"),
    service([FindServersRequest, FindServersResponse], ({ endpointUrl, serverUris }) => ({
      servers: isWanted(context.application.uri, serverUris)
        ? [describeApplication(context, advertisedUrl(context.endpoints, endpointUrl))]
        : [],
    }), "none"),
  ];
}

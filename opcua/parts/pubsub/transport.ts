import type { Link, LinkOptions } from "../../../hal/net/link.ts";
import { parseLinkUrl } from "../../../hal/net/link_url.ts";
import { MqttLink } from "../../../hal/net/mqtt_link.ts";
import { UdpLink } from "../../../hal/net/udp_link.ts";
import type { EncodingName } from "./messages/encodings.ts";

/** A way to carry PubSub messages. A connection chooses one by its `profileUri`. */
export interface PubSubTransport {
  /** The URI of its transport profile. */
  readonly profileUri: string;
  /** How what it sends is encoded. */
  readonly encoding: EncodingName;
  /** Whether it has topics, retained messages and wills, and so carries metadata and a status. */
  readonly hasBroker: boolean;
  /** Starts one attempt. It throws only for settings that can never work, such as a URL of another kind. */
  open(options: LinkOptions): Link;
}

/** The URIs of the built-in transport profiles. */
export const TransportProfile: Readonly<Record<"udpUadp" | "mqttUadp" | "mqttJson", string>> = {
  udpUadp: "http://opcfoundation.org/UA-Profile/Transport/pubsub-udp-uadp",
  mqttUadp: "http://opcfoundation.org/UA-Profile/Transport/pubsub-mqtt-uadp",
  mqttJson: "http://opcfoundation.org/UA-Profile/Transport/pubsub-mqtt-json",
};

/** Made on demand, so that a bundler can leave the links out of a program that has no PubSub. */
function builtInTransports(): PubSubTransport[] {
  return [
    {
      profileUri: TransportProfile.udpUadp,
      encoding: "uadp",
      hasBroker: false,
      open: (options) => new UdpLink(options),
    },
    { profileUri: TransportProfile.mqttUadp, encoding: "uadp", hasBroker: true, open: openMqtt },
    { profileUri: TransportProfile.mqttJson, encoding: "json", hasBroker: true, open: openMqtt },
  ];
}

/** The transport of a profile, or the usual one for a URL. One of `own` wins over a built-in one. */
export function findTransport(
  { url, profileUri }: { readonly url: string; readonly profileUri?: string },
  own: readonly PubSubTransport[] = [],
): PubSubTransport {
  const all = [...own, ...builtInTransports()], wanted = profileUri ?? usualProfile(url);
  const transport = all.find((each) => each.profileUri === wanted);
  if (transport) return transport;
  throw new RangeError(`No transport has the profile ${wanted}; there are ${all.map((t) => t.profileUri).join(", ")}`);
}

function usualProfile(url: string): string {
  const { scheme } = parseLinkUrl(url, ["opc.udp", "mqtt", "mqtts"]);
  return scheme === "opc.udp" ? TransportProfile.udpUadp : TransportProfile.mqttJson;
}

function openMqtt(options: LinkOptions): Link {
  if (options.tls && parseLinkUrl(options.url, ["mqtt", "mqtts"]).scheme === "mqtt") {
    throw new RangeError("TLS settings need a URL that starts with mqtts://");
  }
  return new MqttLink(options);
}

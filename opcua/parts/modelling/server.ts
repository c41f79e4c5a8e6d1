import type { ServerOptions } from "../../server/options.ts";
import { Server as MicroServer } from "../../server/server.ts";
import { namespaceMetadata } from "./namespaces.ts";
import { modelling } from "./part.ts";

/**
 * An OPC UA server. It is the Micro server, whose `nodes` also take units, ranges, states and every standard or declared
 * type, and which lists its models under Server/Namespaces. The rest is added with `use`.
 */
export class Server extends MicroServer {
  /** Makes a server with the standard nodes. It does not listen yet. Throws when an option is wrong. */
  constructor(options?: ServerOptions) {
    super(options);
    this.use(modelling);
    this.use(namespaceMetadata);
  }
}

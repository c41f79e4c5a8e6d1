import {
  type Registration,
  registration,
  type RegistrationOptions,
} from "../../../opcua/parts/discovery/registration.ts";
import type { CreatePart, Part, PartContext, Product } from "../part.ts";
import { PKI_FOLDER } from "../../config/pki.ts";

/** Registers with the `discovery_server`, under the server's own certificate and trust list. */
export const createPart: CreatePart = ({ config, state, files }: PartContext): Part => {
  let entry: Registration | undefined;
  let withdrawn: Promise<void> | undefined;
  return {
    start({ server, secured }: Product): void {
      const client: RegistrationOptions["client"] = () => {
        const { der: certificate, encodedKey: { encoded: privateKey, password: keyPassword } } = secured.identity();
        const identity = { certificate, privateKey, keyPassword };
        // A discovery server is mostly dialled as localhost, which its certificate seldom names.
        return {
          mode: "encrypt",
          pki: state.pathOf(PKI_FOLDER),
          files,
          identity,
          waive: ["host-name", ...config.security.waive],
        };
      };
      const capabilities = ["DA", "AC", "DI", ...config.history.enabled ? ["HD"] : []];
      entry = server.use(registration({ url: config.discoveryServer!, client, capabilities }));
    },
    stopping: (): void => void (withdrawn = entry?.withdraw()),
    stop: (): Promise<void> | undefined => withdrawn,
  };
};

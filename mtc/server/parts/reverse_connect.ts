import { reverseConnect } from "../../../opcua/parts/discovery/reverse_connect.ts";
import type { CreatePart, Part, PartContext, Product } from "../part.ts";

/** Calls the clients that `reverse_connect` names. */
export const createPart: CreatePart = ({ config }: PartContext): Part => ({
  start: ({ server }: Product): void => server.use(reverseConnect({ urls: config.reverseConnect })),
});

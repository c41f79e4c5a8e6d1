import { auditEvents } from "../../../opcua/parts/audit/audit_events.ts";
import type { CreatePart, Part, Product } from "../part.ts";

/** Raises audit events beside the log's lines. */
export const createPart: CreatePart = (): Part => ({ start: ({ server }: Product): void => server.use(auditEvents()) });

import type { PartHost } from "../../server/host.ts";
import type { AdminGuard } from "../audit/admin_guard.ts";
import type { SecurityControls } from "../security/secure.ts";
import type { Operations } from "./operations.ts";

/** What each set of administrative methods works with. */
export interface AdministrationContext extends SecurityControls {
  readonly host: PartHost;
  readonly guard: AdminGuard;
  readonly operations: Operations;
}

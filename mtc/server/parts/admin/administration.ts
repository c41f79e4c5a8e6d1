import { messageOf } from "../../../../hal/loop/logger.ts";
import type { Variable } from "../../../../opcua/nodes/variable.ts";
import { type AdminGuard, adminGuard } from "../../../../opcua/parts/audit/admin_guard.ts";
import type { NodeId } from "../../../../opcua/types/builtin.ts";
import * as Status from "../../../../opcua/types/generated/status.ts";
import { StatusError } from "../../../../opcua/types/status.ts";
import { DEVICE_ID } from "../../../config/node_ids.ts";
import type { PartContext, Product } from "../../part.ts";
import { ADMINISTRATION, type AdminMember, adminMember } from "./ids.ts";

/** Long enough for the answer to a call to be sent, before the shutdown that the call asked for begins. */
const ANSWER_MS = 100;

/** The Administration object, and what its methods have in common. */
export class Administration {
  readonly context: PartContext;
  readonly product: Product;
  readonly guard: AdminGuard;
  readonly #errorMessage: Variable<string | null>;
  #isChanging: boolean = false;
  #isEnding: boolean = false;

  constructor(context: PartContext, product: Product) {
    this.context = context;
    this.product = product;
    this.guard = product.server.use(adminGuard);
    const description = "Configuration, logs, backups and restarts, for admin on an encrypted channel";
    const id: NodeId = ADMINISTRATION;
    product.server.nodes.addObject({ name: "Administration", id, parent: DEVICE_ID, description });
    this.#errorMessage = this.addText("ErrorMessage", "Why the last call failed");
  }

  /** Whether a shutdown has begun or is about to. */
  get isEnding(): boolean {
    return this.#isEnding;
  }

  /** Adds a text that only an administrator can read. */
  addText(name: AdminMember, description: string): Variable<string | null> {
    const { nodes } = this.product.server;
    const variable = nodes.addVariable({ ...adminMember(name, description), type: "String", value: "" });
    this.guard.restrict(variable.id);
    return variable;
  }

  /** Does the work of a call. A status code has no room for a reason, so ErrorMessage gives that. */
  async explaining<T>(work: () => Promise<T>): Promise<T> {
    this.#errorMessage.set("");
    try {
      return await work();
    } catch (error) {
      this.#errorMessage.set(error instanceof StatusError && error.reason || messageOf(error));
      if (error instanceof StatusError) throw error;
      this.context.log.error(messageOf(error));
      throw new StatusError(Status.BadResourceUnavailable, messageOf(error));
    }
  }

  /** Like `explaining`, for work that changes the panel. There is one such change at a time. */
  changing<T>(work: () => Promise<T>): Promise<T> {
    return this.explaining(async () => {
      if (this.#isEnding) throw new StatusError(Status.BadInvalidState, "The panel is shutting down");
      if (this.#isChanging) throw new StatusError(Status.BadInvalidState, "Another change is under way; try again");
      this.#isChanging = true;
      try {
        return await work();
      } finally {
        this.#isChanging = false;
      }
    });
  }

  /** Disarms the watchdog. Where it stays armed, a shutdown would reset the PC, so this throws unless `force` is set. */
  async disarmWatchdog(force: boolean): Promise<void> {
    const { line } = this.product;
    if (!line.watchdog.armed) return;
    try {
      if (!line.watchdog.canDisarm) throw new Error("its driver does not allow that");
      await line.write("WatchdogTime", 0);
    } catch (error) {
      const problem = `The watchdog is armed, and cannot be disarmed: ${messageOf(error)}`;
      if (!force) throw new StatusError(Status.BadInvalidState, `${problem}. Force it, and the PC may be reset`);
      this.context.log.warn(problem);
    }
  }

  /** Runs `end`, which begins a shutdown, once the present call has been answered. */
  endSoon(end: () => void): void {
    this.#isEnding = true;
    this.context.loop.after(ANSWER_MS, end);
  }

  /** A shutdown has begun. */
  stopping(): void {
    this.#isEnding = true;
  }
}

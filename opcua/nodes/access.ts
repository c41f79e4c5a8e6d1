import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";

/** Some roles by name, or any role at all. */
export type Roles = readonly string[] | "any";

/** Who may do what with a node. The role `admin` may always do all. */
export interface NodeAccess {
  /** The roles that may read its value, history and events. By default any role. */
  readonly read?: Roles;
  /** The roles that may write its value. By default `operator`. */
  readonly write?: Roles;
  /** The roles that may call it. By default `operator`. */
  readonly call?: Roles;
  /** Whether all three need an encrypted channel. */
  readonly encrypted?: boolean;
  /** Whether a user who has logged in may call it with no role at all, as for changing a password. */
  readonly needsNoRole?: boolean;
}

/** The bits of what a viewer may do. MANAGE covers other attributes than Value, history edits and node management. */
export const MAY_READ = 1, MAY_WRITE = 2, MAY_CALL = 4, MAY_MANAGE = 8;
const MAY_DO_ALL: number = MAY_READ | MAY_WRITE | MAY_CALL | MAY_MANAGE;
/** Set in place of the others when it is the channel that is too weak. */
export const NEEDS_ENCRYPTION = 16;

/** The rule of a node that names none. */
export const DEFAULT_RULE = 0;
/** How many different `NodeAccess` settings one server can hold. */
export const MAX_ACCESS_RULES = 256;

/** Whoever looks at nodes: a session, or the program itself. */
export interface Viewer {
  /** The locales it prefers, best first. */
  readonly locales: readonly string[];
  /** Its permission bits under an access rule. */
  permissions(rule: number): number;
}

/** The program itself, which may do all. */
export const LOCAL_VIEWER: Viewer = { locales: [], permissions: (): number => MAY_DO_ALL };

/** The status for a viewer that lacks a permission. */
export function refusal(permissions: number): number {
  return permissions & NEEDS_ENCRYPTION ? Status.BadSecurityModeInsufficient : Status.BadUserAccessDenied;
}

/** The distinct access settings, numbered, so that a session can keep its verdict on each. */
export class AccessRules {
  readonly #rules: NodeAccess[] = [];
  readonly #numbers: Map<string, number> = new Map();

  constructor() {
    this.numberOf({});
  }

  numberOf({ read, write, call, encrypted = false, needsNoRole }: NodeAccess): number {
    const key = JSON.stringify([read, write, call, encrypted, needsNoRole]);
    if (!this.#numbers.has(key)) {
      if (this.#rules.length === MAX_ACCESS_RULES) {
        throw new StatusError(
          Status.BadOutOfMemory,
          `Nodes can have at most ${MAX_ACCESS_RULES} different access settings`,
        );
      }
      this.#numbers.set(key, this.#rules.push({ read, write, call, encrypted, ...needsNoRole && { needsNoRole } }) - 1);
    }
    return this.#numbers.get(key)!;
  }

  get(rule: number): NodeAccess {
    return this.#rules[rule];
  }
}

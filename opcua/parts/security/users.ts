import type { Eventually } from "../../nodes/callback.ts";
import type { User } from "../../nodes/data_source.ts";

/** Who may log in. A kind of login is offered only if its method is there; undefined refuses. */
export interface Users {
  /** The password has come encrypted and fresh. Calls come one at a time, and repeated failures are slowed. */
  byPassword?(name: string, password: string): Eventually<User | undefined>;
  /** The client has proved that it holds the key. The server goes on to check dates, issuers and revocation. */
  byCertificate?(der: Uint8Array): Eventually<User | undefined>;
  /** Asked every few seconds about those who are logged in: each as it is now, or undefined to end its sessions. */
  review?(users: readonly User[]): Eventually<readonly (User | undefined)[]>;
}

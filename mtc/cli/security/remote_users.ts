import type { Client } from "../../../opcua/client/client.ts";
import {
  IdentityCriteriaType as Criteria,
  IdentityMappingRuleType,
  type UserManagementDataType,
} from "../../../opcua/codec/generated/structures.ts";
import { pack } from "../../../opcua/codec/structure.ts";
import { CHANGE_PASSWORD, roleNodesOf, USER_MANAGEMENT, USERS } from "../../../opcua/parts/administration/ids.ts";
import { ACCOUNT_FLAGS, findAccount, type IdentityRule, RULE_TYPES } from "../../../opcua/security/user_file.ts";
import { ROLES } from "../../config/roles.ts";
import { callPanel, inWords, type Reasons } from "./remote_call.ts";
import { type Login, named, rowsOfRules, type UserRow, type UserStore } from "./user_store.ts";

type Rule = IdentityMappingRuleType;
type Flag = typeof ACCOUNT_FLAGS[number];

const REASONS: Reasons = {
  BadRequestNotAllowed: "The panel would be left with no administrator",
  BadInvalidSelfReference: "You cannot do that to the user that you are logged in as",
  BadAlreadyExists: "Another user has that name or that certificate",
  BadNotSupported: "The user is marked NoDelete",
};

/** The users of a panel, through the methods of Part 18. */
export class RemoteUsers implements UserStore {
  readonly #client: Client;

  constructor(client: Client) {
    this.#client = client;
  }

  async list(): Promise<UserRow[]> {
    const [names, thumbprints] = await this.#call<[string[], string[]]>("GetUserCertificates");
    const rules = await this.#rules();
    const users = (await this.#client.readValue<UserManagementDataType[]>(USERS)).map((user): UserRow => {
      const name = user.userName ?? "", thumbprint = thumbprints[names.indexOf(name)];
      const flags = ACCOUNT_FLAGS.filter((_, bit) => user.userConfiguration >> bit & 1);
      return {
        name,
        roles: rolesOf(rules, { criteriaType: Criteria.UserName, criteria: name }),
        login: thumbprint ? "certificate" : "password",
        thumbprint,
        flags: flags.length > 0 ? flags : undefined,
      };
    });
    const others = rules.flatMap(([role, { criteriaType, criteria }]): IdentityRule[] => {
      const type = RULE_TYPES.find((type) => Criteria[type] === criteriaType);
      return type ? [{ role, type, criteria: (type === "Thumbprint" ? criteria?.toLowerCase() : criteria) ?? "" }] : [];
    });
    return [...users, ...rowsOfRules(others)];
  }

  async set(name: string, login: Login, roles: readonly string[]): Promise<boolean> {
    const users = await this.#users(), old = findAccount(users, name) as UserRow | undefined;
    // The panel would refuse only the last of the calls below, when the password has been changed already.
    const admins = users.filter(({ roles, flags }) => roles.includes("admin") && !flags?.includes("disabled"));
    if (!roles.includes("admin") && admins.length === 1 && admins[0] === old) {
      throw new Error(REASONS.BadRequestNotAllowed);
    }
    const rule = { criteriaType: Criteria.UserName, criteria: old?.name ?? name };
    // Only one's own `admin` is taken last: any other role must be gone before the new login works.
    if (old) await this.#setRoles(rule, old.roles.filter((role) => roles.includes(role) || role === "admin"));
    const kept = (old?.flags ?? []).filter((flag) => flag === "noDelete");
    if ("certificate" in login) {
      await this.#call("SetUserCertificate", [name, login.certificate.der]);
      await this.#modify(name, undefined, kept);
    } else if (old) await this.#modify(name, login.password, withFlag(kept, "mustChangePassword", login.mustChange));
    else {await this.#call("AddUser", [
        name,
        login.password,
        maskOf(withFlag([], "mustChangePassword", login.mustChange)),
        "",
      ]);}
    await this.#setRoles(rule, roles);
    return !old;
  }

  async setPassword(name: string, { password, mustChange }: { password: string; mustChange: boolean }): Promise<void> {
    const { flags = [] } = named(await this.#users(), name);
    const kept = mustChange ? withFlag(flags, "noChangeByUser", false) : flags;
    await this.#modify(name, password, withFlag(kept, "mustChangePassword", mustChange));
  }

  /** Changes the password of the user who is logged in. It needs no role. */
  async changeOwnPassword(oldPassword: string, newPassword: string): Promise<void> {
    const inputs = [oldPassword, newPassword].map((value) => ({ type: "String", value }));
    await callPanel(this.#client, [USER_MANAGEMENT, CHANGE_PASSWORD], inputs, {
      BadAlreadyExists: "The new password is the same as the old one",
      BadNotSupported: "Only an administrator may change this user's password",
    });
  }

  async setDisabled(name: string, isDisabled: boolean): Promise<void> {
    const { flags = [] } = named(await this.#users(), name);
    await this.#modify(name, undefined, withFlag(flags, "disabled", isDisabled));
  }

  async remove(name: string): Promise<void> {
    await this.#call("RemoveUser", [named(await this.#users(), name).name]);
  }

  setCertificateRoles(thumbprint: string, roles: readonly string[]): Promise<void> {
    return this.#setRoles({ criteriaType: Criteria.Thumbprint, criteria: thumbprint.toUpperCase() }, roles);
  }

  async #users(): Promise<UserRow[]> {
    return (await this.list()).filter(({ login }) => login === "password" || login === "certificate");
  }

  #rules(): Promise<[role: string, Rule][]> {
    return inWords(this.#client, {}, async () => {
      const lists = await Promise.all(ROLES.map(async (role) => {
        const id = await this.#client.find("Identities", { from: roleNodesOf(role)[0] });
        return (await this.#client.readValue<Rule[]>(id)).map((rule): [string, Rule] => [role, rule]);
      }));
      return lists.flat();
    });
  }

  /** It adds first, and `admin` is the last of `ROLES`, so that a caller who gives up that role can finish. */
  async #setRoles(rule: Rule, roles: readonly string[]): Promise<void> {
    const held = rolesOf(await this.#rules(), rule);
    const inputs = [{ type: "ExtensionObject", value: pack(IdentityMappingRuleType, rule) }];
    const call = (role: string, method: string): Promise<unknown> =>
      callPanel(this.#client, [roleNodesOf(role)[0], method], inputs, REASONS);
    for (const role of roles) if (!held.includes(role)) await call(role, "AddIdentity");
    for (const role of held) if (!roles.includes(role)) await call(role, "RemoveIdentity");
  }

  async #modify(name: string, password: string | undefined, flags: readonly string[]): Promise<void> {
    await this.#call("ModifyUser", [name, password !== undefined, password ?? "", true, maskOf(flags), false, ""]);
  }

  #call<Outputs extends unknown[]>(method: string, inputs: unknown[] = []): Promise<Outputs> {
    return callPanel<Outputs>(this.#client, [USER_MANAGEMENT, method], inputs, REASONS);
  }
}

function rolesOf(rules: readonly [string, Rule][], { criteriaType, criteria }: Rule): string[] {
  return rules.filter(([, rule]) => rule.criteriaType === criteriaType && rule.criteria === criteria).map(([role]) =>
    role
  );
}

function withFlag(flags: readonly string[], flag: Flag, isSet: boolean): string[] {
  return [...flags.filter((other) => other !== flag), ...isSet ? [flag] : []];
}

function maskOf(flags: readonly string[]): number {
  return ACCOUNT_FLAGS.reduce((mask, flag, bit) => flags.includes(flag) ? mask | 1 << bit : mask, 0);
}

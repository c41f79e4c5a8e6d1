// The RoleSet object and its roles (Part 18, 4).
import { arrayOf } from "../../codec/arrays.ts";
import { IdentityCriteriaType as Criteria, IdentityMappingRuleType } from "../../codec/generated/structures.ts";
import { unpack } from "../../codec/structure.ts";
import { type Directory, findAccount, type IdentityRule, RULE_TYPES, withAccount } from "../../security/user_file.ts";
import type { ExtensionObject, NodeId, Variant } from "../../types/builtin.ts";
import * as Id from "../../types/generated/ids.ts";
import * as Status from "../../types/generated/status.ts";
import type { MethodAudit } from "../audit/method_audits.ts";
import { accountNamed, type AccountsContext, changeDirectory } from "./account_changes.ts";
import type { AdministrationContext } from "./context.ts";
import { BASE_ROLES, ROLE_SET, roleNodesOf } from "./ids.ts";
import { refuse } from "./operations.ts";
import { standardName } from "./own_certificate.ts";

type Rule = IdentityMappingRuleType;

const Rules = arrayOf(IdentityMappingRuleType);
const MAX_URI_LENGTH = 256;
const RULE_EDITS = { AddIdentity: withRule, RemoveIdentity: withoutRule } as const;
/** The roles that every session has by its kind, and that give no rights (Part 18, 4.3). */
const FIXED_ROLES = {
  Anonymous: [Criteria.Anonymous, Criteria.AuthenticatedUser],
  AuthenticatedUser: [Criteria.AuthenticatedUser],
  TrustedApplication: [Criteria.TrustedApplication],
} as const;

/** Shows the roles. Where the users are in a file, administrators can change who holds each. */
export function bindRoleSet(context: AdministrationContext, moreRoles: readonly string[]): void {
  const { host: { nodes }, guard } = context;
  for (const [name, types] of Object.entries(FIXED_ROLES)) {
    const rules = types.map((criteriaType) => ({ criteriaType, criteria: null }));
    nodes.variable(nodes.child(ROLE_SET, name, "Identities"), Rules).set(rules);
    guard.restrict(nodes.child(ROLE_SET, name));
  }
  for (const role of new Set([...BASE_ROLES, ...moreRoles])) {
    for (const id of roleNodesOf(role)) {
      if (!nodes.has(id)) addRoleNode(context, id, role);
      guard.restrict(id);
      if (context.accounts) bindRole({ ...context, accounts: context.accounts }, id, role);
      else showAsCustom(context, id);
    }
  }
  guard.bindMethod(ROLE_SET, "AddRole", {
    inputs: { name: "String", namespaceUri: "String" },
    outputs: { id: "NodeId" },
    call({ name }): never {
      if (!name) refuse(Status.BadInvalidArgument, "A role needs a name");
      const isThere = nodes.browse(ROLE_SET).some((child) => child.name.name === name);
      refuse(isThere ? Status.BadAlreadyExists : Status.BadNotSupported, "The roles are fixed");
    },
  });
  guard.bindMethod(ROLE_SET, "RemoveRole", {
    inputs: { id: "NodeId" },
    call({ id }): never {
      const isThere = nodes.browse(ROLE_SET).some((child) => child.id === id);
      refuse(isThere ? Status.BadRequestNotAllowed : Status.BadNodeIdUnknown, "The roles are fixed");
    },
  });
}

/** Its members are added one by one, as those of RoleType may not be loaded yet. */
function addRoleNode({ host: { nodes } }: AdministrationContext, id: NodeId, name: string): void {
  nodes.addObject({ id, name, parent: ROLE_SET, typeDefinition: Id.RoleType });
  if (nodes.browse(id).length === 0) nodes.addProperty({ ...standardName("Identities"), parent: id, type: Rules });
  for (const method of Object.keys(RULE_EDITS)) {
    nodes.addMethod({
      ...standardName(method),
      parent: id,
      inputs: { Rule: IdentityMappingRuleType },
      call(): void {},
    });
  }
}

/** The program's own checks give the roles, so there are no rules to show or to change. */
function showAsCustom({ host: { nodes } }: AdministrationContext, id: NodeId): void {
  nodes.variable(nodes.child(id, "Identities"), Rules).set([]);
  for (const method of Object.keys(RULE_EDITS)) nodes.delete(nodes.child(id, method));
  const property = { ...standardName("CustomConfiguration"), id: `ns=1;s=${id}.CustomConfiguration`, parent: id };
  nodes.addProperty({ ...property, type: "Boolean", value: true });
}

function bindRole(context: AccountsContext, id: NodeId, role: string): void {
  const { host, guard, operations, accounts } = context;
  const identities = host.nodes.variable(host.nodes.child(id, "Identities"), Rules);
  accounts.follow(({ users, rules }) =>
    identities.set([
      ...host.anonymousRoles.includes(role) ? [{ criteriaType: Criteria.Anonymous, criteria: null }] : [],
      ...users.filter(({ roles }) => roles.includes(role))
        .map(({ name }) => ({ criteriaType: Criteria.UserName, criteria: name })),
      ...rules.filter((rule) => rule.role === role).map(({ type, criteria }) => ({
        criteriaType: Criteria[type],
        criteria: (type === "Thumbprint" ? criteria.toUpperCase() : criteria) || null,
      })),
    ])
  );
  const audit: MethodAudit = {
    eventType: Id.RoleMappingRuleChangedAuditEventType,
    isTypeForSuccess: true,
    subject: ([rule]) => `${role}: ${ruleText(rule)}`,
  };
  for (const [name, edit] of Object.entries(RULE_EDITS)) {
    guard.bindMethod(id, name, {
      inputs: { rule: IdentityMappingRuleType },
      call: ({ rule }) => operations.run(name, () => changeDirectory(context, (all) => edit(all, role, rule))),
    }, audit);
  }
}

function withRule(directory: Directory, role: string, rule: Rule): Partial<Directory> {
  if (rule.criteriaType === Criteria.UserName) {
    const account = accountNamed(directory, rule.criteria, Status.BadInvalidArgument);
    if (account.roles.includes(role)) refuse(Status.BadAlreadyExists, `${account.name} is ${role} already`);
    return { users: withAccount(directory.users, { ...account, roles: [...account.roles, role] }) };
  }
  const added = storedRule(role, rule);
  if (role === "admin" && added.type !== "Thumbprint") {
    refuse(Status.BadRequestNotAllowed, "An administrator is named by a user name or by a thumbprint");
  }
  if (directory.rules.some((other) => isSame(other, added))) refuse(Status.BadAlreadyExists, "The rule is there");
  return { rules: [...directory.rules, added] };
}

function withoutRule({ users, rules }: Directory, role: string, rule: Rule): Partial<Directory> {
  const account = rule.criteriaType === Criteria.UserName ? findAccount(users, rule.criteria ?? "") : undefined;
  if (account?.roles.includes(role)) {
    return { users: withAccount(users, { ...account, roles: account.roles.filter((other) => other !== role) }) };
  }
  if (rule.criteriaType === Criteria.Anonymous) refuseAnonymous();
  const type = typeOf(rule), unwanted = type && { role, type, criteria: criteriaOf(rule) };
  const rest = rules.filter((other) => !unwanted || !isSame(other, unwanted));
  if (rest.length === rules.length) refuse(Status.BadNotFound, "There is no such rule");
  return { rules: rest };
}

function storedRule(role: string, rule: Rule): IdentityRule {
  if (rule.criteriaType === Criteria.Anonymous) refuseAnonymous();
  const type = typeOf(rule), criteria = criteriaOf(rule);
  if (!type) {
    const isKnown = [Criteria.Role, Criteria.GroupId, Criteria.X509Subject].includes(rule.criteriaType);
    refuse(isKnown ? Status.BadNotSupported : Status.BadInvalidArgument, "This kind of rule is not supported");
  }
  const form = type === "Thumbprint" ? /^[\da-f]{40}$/ : type === "Application" ? /^[a-z][a-z\d+.-]*:[ -~]+$/i : /^$/;
  if (criteria.length > MAX_URI_LENGTH || !form.test(criteria)) {
    refuse(Status.BadInvalidArgument, `The criteria do not fit a rule of the type ${type}`);
  }
  return { role, type, criteria };
}

function refuseAnonymous(): never {
  refuse(Status.BadRequestNotAllowed, "The roles of anonymous clients are set in the server's configuration");
}

function typeOf({ criteriaType }: Rule): IdentityRule["type"] | undefined {
  return RULE_TYPES.find((type) => Criteria[type] === criteriaType);
}

function criteriaOf({ criteriaType, criteria }: Rule): string {
  return (criteriaType === Criteria.Thumbprint ? criteria?.toLowerCase() : criteria) ?? "";
}

function isSame(a: IdentityRule, b: IdentityRule): boolean {
  return a.role === b.role && a.type === b.type && a.criteria === b.criteria;
}

function ruleText(input: Variant | undefined): string {
  const rule = input?.type === "ExtensionObject" && unpack(IdentityMappingRuleType, input.value as ExtensionObject);
  return rule ? rule.criteria || (typeOf(rule) ?? "") : "";
}

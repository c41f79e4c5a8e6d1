// The library's surface for a server's nodes.
export type { NodeAccess, Roles } from "./access.ts";
export type { AddressSpace, Reference, ReferenceFilter } from "./address_space.ts";
export { Attribute, type AttributeName, type Attributes, type Texts } from "./attributes.ts";
export type { Eventually } from "./callback.ts";
export type { Caller, MethodCall, User } from "./data_source.ts";
export type { InstanceOptions } from "./instantiate.ts";
export { ArgumentError, type ArgumentSpecs, type ArgumentValues, type MethodSignature } from "./method.ts";
export type {
  DataTypeOptions,
  NodeOptions,
  ObjectOptions,
  ReferenceTypeOptions,
  TypeOptions,
  ValueDeclaration,
  VariableOptions,
  ViewOptions,
} from "./node_options.ts";
export type { ValueMeaning } from "./modelling.ts";
export type { TypeSpec, ValueOf } from "./typed.ts";
export type { ValueOptions, Variable, VariableCallbacks } from "./variable.ts";
export type { EUInformation } from "../codec/generated/structures.ts";

import { pack, unpack } from "../codec/structure.ts";
import type { Type } from "../codec/type.ts";
import { NONE } from "../storage/slots.ts";
import type { ExtensionObject, StatusCode, Variant } from "../types/builtin.ts";
import * as Status from "../types/generated/status.ts";
import { Argument } from "../codec/generated/structures.ts";
import { StatusError } from "../types/status.ts";
import type { MethodBody, MethodCall } from "./data_source.ts";
import { andThen, type Eventually } from "./callback.ts";
import { findChild } from "./navigate.ts";
import type { NodeStore } from "./store.ts";
import { fromVariant, toVariant, typeOf, type TypeSpec, type ValueOf, valueRankOf } from "./typed.ts";

/** A method's arguments by name, in order: each a type, or a type with a description. */
export type ArgumentSpecs = Record<string, TypeSpec | { readonly type: TypeSpec; readonly description: string }>;

/** The values of such arguments. */
export type ArgumentValues<Specs> = {
  -readonly [Name in keyof Specs]: ValueOf<Specs[Name] extends { type: infer Spec } ? Spec : Specs[Name]>;
};

/** What a method takes, gives and does. */
export interface MethodSignature<Inputs extends ArgumentSpecs, Outputs extends ArgumentSpecs> {
  readonly inputs?: Inputs;
  readonly outputs?: Outputs;
  /** May answer later. A StatusError that it throws becomes the result; anything else is logged as a fault. */
  call(
    inputs: ArgumentValues<Inputs>,
    call: MethodCall,
  ): NoInfer<Eventually<[keyof Outputs] extends [never] ? void : ArgumentValues<Outputs>>>;
}

/** Thrown by a method to refuse one of its inputs. The client sees BadInvalidArgument, and `status` beside that input. */
export class ArgumentError extends StatusError {
  /** The name of the input. */
  readonly argument: string;

  constructor(argument: string, status: StatusCode = Status.BadOutOfRange, reason?: string) {
    super(status, reason ?? `The argument ${argument} is refused`);
    this.argument = argument;
  }
}

interface NamedArgument {
  readonly name: string;
  readonly type: Type;
  readonly description?: string;
}

/** Each name with its type and description, in order. */
export function namedTypes(specs: ArgumentSpecs = {}): NamedArgument[] {
  return Object.entries(specs).map(([name, spec]) =>
    typeof spec === "object" && "type" in spec
      ? { ...spec, name, type: typeOf(spec.type) }
      : { name, type: typeOf(spec) }
  );
}

/** The value of an InputArguments or OutputArguments property. */
export function describeArguments(specs: ArgumentSpecs): Variant {
  const value = namedTypes(specs).map(({ name, type, description }) => {
    const valueRank = valueRankOf(type), arrayDimensions = valueRank === 1 ? [0] : [];
    return pack(Argument, {
      name,
      dataType: type.dataTypeId,
      valueRank,
      arrayDimensions,
      description: { text: description },
    });
  });
  return { type: "ExtensionObject", value };
}

/** The inputs that a method node declares. */
export function declaredInputs(store: NodeStore, method: number): Argument[] {
  const property = findChild(store, method, "InputArguments");
  const packed = property === NONE ? [] : store.storedValue(property).value;
  return Array.isArray(packed) ? packed.flatMap((each: ExtensionObject) => unpack(Argument, each) ?? []) : [];
}

/** Wraps a typed function so that it takes and gives Variants. */
export function bodyOf<Inputs extends ArgumentSpecs, Outputs extends ArgumentSpecs>(
  signature: MethodSignature<Inputs, Outputs>,
): MethodBody {
  const inputs = namedTypes(signature.inputs), outputs = namedTypes(signature.outputs);
  return (variants, call) => {
    const values = Object.fromEntries(
      inputs.map(({ name, type }, index) => [name, fromVariant(type, variants[index])]),
    );
    return andThen(
      signature.call(values as ArgumentValues<Inputs>, call) as Eventually<Record<string, unknown>>,
      (results) => outputs.map(({ name, type }) => toVariant(type, results[name])),
    );
  };
}

/** The bodies of methods that pass over one input too many, because a client in wide use sends it. */
export const takesSpareInput: WeakSet<MethodBody> = /* @__PURE__ */ new WeakSet();

import type * as ua from "../../types/builtin.ts";
import { BUILTIN_NAMES } from "../../types/builtin.ts";
import { isNullDate } from "../../types/date_time.ts";
import * as Status from "../../types/generated/status.ts";
import { STATUS_NAMES } from "../../types/generated/status_names.ts";
import { escapeUri, formatNodeId, parseExpandedNodeId, withServerIndex } from "../../types/node_id.ts";
import { StatusError } from "../../types/status.ts";
import { builtinNamed } from "../composites.ts";
import { MAX_DEPTH } from "../reader.ts";
import { standardStructureOf } from "../standard.ts";
import type { ArrayType, Enumeration, Matrix, MatrixType, Structure, Type } from "../type.ts";
import { type BudgetedOptions, BudgetedReader } from "./budget.ts";
import type { JsonForm } from "./options.ts";
import { formatDateTime, shortestFloat } from "./scalars.ts";
import { isDefault, isNull, nest, present, type Scalar } from "./shapes.ts";
import { isJsonObject, type Json, type JsonObject } from "./text.ts";

type Values = Record<string, unknown>;

/** The types whose values are JSON as they are. */
const PLAIN_TYPE = /^(Boolean|S?Byte|U?Int(16|32))$/;

/** Turns values into JSON of one form. */
export class JsonEncoder {
  readonly #options: BudgetedOptions;
  readonly #form: JsonForm;
  /** Whether the form is one of 1.04. */
  readonly #isOld: boolean;
  /** Whether the form is meant for readers that do not know the types. */
  readonly #isWordy: boolean;
  #depth: number = 0;

  constructor(options: BudgetedOptions) {
    this.#options = options;
    this.#form = options.form ?? "reversible";
    this.#isOld = this.#form === "reversible" || this.#form === "non-reversible";
    this.#isWordy = this.#form === "verbose" || this.#form === "non-reversible";
  }

  value(type: Type, value: unknown): Json {
    switch (type.kind) {
      case "builtin":
        return this.#builtin({ type: type.name, value } as Scalar);
      case "enumeration":
        return this.#enumeration(type as Enumeration, value as number);
      case "structure":
        return this.#nested(() => this.#structure(type as Structure, value as Values));
      case "array":
        return this.#array((type as ArrayType).element, value as unknown[]);
      case "matrix": {
        const { dimensions, values } = value as Matrix<unknown>;
        const flat = this.#array((type as MatrixType).element, values);
        if (this.#isOld) return nest(flat, dimensions, this.#options.budget);
        return dimensions.length === 0 ? {} : { Array: flat, Dimensions: dimensions };
      }
    }
  }

  #builtin({ type, value }: Scalar): Json {
    switch (type) {
      case "Int64":
      case "UInt64":
        return `${value}`;
      case "Float":
      case "Double":
        return !Number.isFinite(value) ? `${value}` : type === "Float" ? shortestFloat(value) : value;
      case "DateTime":
        return formatDateTime(value);
      case "ByteString":
        return value?.toBase64() ?? null;
      case "NodeId":
      case "ExpandedNodeId":
        return this.#nodeId(value);
      case "StatusCode":
        if (this.#form === "reversible") return value;
        return value === 0 ? {} : present({ Code: value, Symbol: this.#isWordy ? STATUS_NAMES[value >>> 16] : null });
      case "QualifiedName":
        return this.#qualifiedName(value);
      case "LocalizedText":
        if (this.#form === "non-reversible") return value.text ?? null;
        return present({ Locale: value.locale, Text: value.text });
      case "ExtensionObject":
        return value ? this.#extensionObject(value) : this.#isOld ? null : {};
      case "DataValue":
        return this.#nested(() => this.#dataValue(value));
      case "Variant":
        return this.#nested(() => this.#variant(value));
      case "DiagnosticInfo":
        return this.#nested(() => this.#diagnosticInfo(value));
      default:
        return value;
    }
  }

  #nested(write: () => Json): Json {
    if (++this.#depth > MAX_DEPTH) {
      throw new StatusError(Status.BadEncodingLimitsExceeded, `Nesting more than ${MAX_DEPTH} deep is over the limit`);
    }
    const json = write();
    this.#depth--;
    return json;
  }

  /** A value inside another, where the null of any type is JSON's. */
  #inner(type: Type, value: unknown): Json {
    return type.kind === "builtin" && isNull({ type: type.name, value } as Scalar) ? null : this.value(type, value);
  }

  #array(element: Type, values: readonly unknown[]): Json[] {
    if (element.kind === "builtin" && PLAIN_TYPE.test(element.name)) return values.slice() as Json[];
    return values.map((value) => this.#inner(element, value));
  }

  #enumeration(type: Enumeration, value: number): Json {
    if (!this.#isWordy) return value;
    const name = Object.keys(type.members).find((name) => type.members[name] === value);
    return name === undefined ? `${value}` : `${name}_${value}`;
  }

  #structure(type: Structure, values: Values): Json {
    if (type.isUnion) return this.#union(type, values);
    const members: [string, Json][] = [];
    const optionals = type.fields.filter((field) => field.optional);
    if (optionals.length > 0 && !this.#isWordy) {
      const mask = optionals.reduce((mask, { key }, bit) => values[key] === undefined ? mask : mask + 2 ** bit, 0);
      members.push(["EncodingMask", mask]);
    }
    for (const field of type.fields) {
      if (field.optional && values[field.key] === undefined) continue;
      const value = values[field.key] === undefined ? field.type.create() : values[field.key];
      const json = this.#inner(field.type, value);
      const isLeftOut = this.#form === "compact" ? value === 0n || isDefault(json) : json === null && !this.#isWordy;
      const isEmptyObject = json === null && this.#form === "verbose" && field.type.name === "ExtensionObject";
      if (!isLeftOut) members.push([field.name, isEmptyObject ? {} : json]);
    }
    return Object.fromEntries(members);
  }

  #union(type: Structure, values: Values): Json {
    const choice = type.fields.findIndex((field) => values[field.key] !== undefined);
    if (choice < 0) return this.#form === "non-reversible" ? null : {};
    const field = type.fields[choice];
    const json = this.#inner(field.type, values[field.key]);
    if (this.#form === "non-reversible") return json;
    if (this.#form === "verbose") return { [field.name]: json };
    return present({ SwitchField: choice + 1, [this.#isOld ? "Value" : field.name]: json });
  }

  #nodeId(id: ua.ExpandedNodeId): Json {
    const parts = withServerIndex(parseExpandedNodeId(id), this.#options.servers);
    const { namespace, kind, identifier, serverIndex } = parts;
    const namespaceUri = parts.namespaceUri ?? (serverIndex ? undefined : this.#uriOf(namespace));
    const serverUri = (serverIndex && this.#form !== "reversible" && this.#options.servers?.[serverIndex]) || undefined;
    if (!this.#isOld) return formatNodeId({ ...parts, namespaceUri, serverUri });
    return present({
      IdType: "isgb".indexOf(kind) || null,
      Id: kind === "i" ? Number(identifier) : identifier,
      Namespace: namespaceUri ?? (namespace || null),
      ServerUri: serverUri ?? (serverIndex || null),
    });
  }

  #qualifiedName({ namespace, name }: ua.QualifiedName): Json {
    const uri = this.#uriOf(namespace);
    if (this.#isOld) return present({ Name: name, Uri: uri ?? (namespace || null) });
    if (uri) return `nsu=${escapeUri(uri)};${name ?? ""}`;
    return namespace > 0 || /^(\d+:|nsu=)/.test(name ?? "") ? `${namespace}:${name ?? ""}` : name;
  }

  /** The URI that this form gives in place of an index, if any. */
  #uriOf(namespace: number): string | undefined {
    if (namespace === 0 || this.#form === "reversible" || (this.#isOld && namespace === 1)) return undefined;
    return this.#options.namespaces?.[namespace] || undefined;
  }

  #extensionObject({ typeId, body }: ua.ExtensionObject): Json {
    const opened = this.#open(typeId, body);
    const encoding = opened || body === null ? null : typeof body === "string" ? 2 : 1;
    const id = this.#nodeId(opened?.type.dataTypeId ?? typeId);
    const bytes = typeof body === "string" && !this.#isOld ? new TextEncoder().encode(body) : body;
    const json = opened
      ? this.value(opened.type, opened.value)
      : bytes instanceof Uint8Array
      ? bytes.toBase64()
      : bytes;
    if (this.#form === "non-reversible") return json;
    if (this.#isOld) return present({ TypeId: id, Encoding: encoding, Body: json });
    return isJsonObject(json)
      ? { UaTypeId: id, ...json }
      : present({ UaTypeId: id, UaEncoding: encoding, UaBody: json });
  }

  /** A body with more bytes than its type explains stays closed, so that none is lost. */
  #open(typeId: ua.NodeId, body: ua.ExtensionObject["body"]): { type: Structure; value: Values } | undefined {
    const type = standardStructureOf(typeId) ?? this.#options.findStructure?.(typeId);
    if (type?.binaryEncodingId !== typeId || !(body instanceof Uint8Array)) return undefined;
    const reader = new BudgetedReader(body, this.#options.budget);
    try {
      const value = type.decode(reader);
      return reader.remaining === 0 ? { type, value } : undefined;
    } catch (error) {
      if (!(error instanceof StatusError) || error.status === Status.BadEncodingLimitsExceeded) throw error;
      throw new StatusError(error.status, `The body of a ${type.name} is bad. ${error.reason}`);
    }
  }

  #variant({ type, value, dimensions }: ua.Variant): Json {
    if (type === "Null") return this.#form === "non-reversible" ? null : {};
    const body = Array.isArray(value) ? this.#array(builtinNamed(type), value) : this.#inner(builtinNamed(type), value);
    if (this.#form === "non-reversible") {
      return dimensions ? nest(body as Json[], dimensions, this.#options.budget) : body;
    }
    const [number, Dimensions] = [BUILTIN_NAMES.indexOf(type), dimensions && [...dimensions]];
    return present(
      this.#isOld ? { Type: number, Body: body, Dimensions } : { UaType: number, Value: body, Dimensions },
    );
  }

  #dataValue(data: ua.DataValue): Json {
    const variant = data.value && data.value.type !== "Null" ? this.#variant(data.value) : null;
    const time = (date: Date | undefined): Json => isNullDate(date) ? null : formatDateTime(date!);
    return present({
      ...(this.#isOld ? { Value: variant } : variant as JsonObject | null),
      Status: data.status ? this.#builtin({ type: "StatusCode", value: data.status }) : null,
      SourceTimestamp: time(data.sourceTimestamp),
      SourcePicoseconds: data.sourcePicoseconds || null,
      ServerTimestamp: time(data.serverTimestamp),
      ServerPicoseconds: data.serverPicoseconds || null,
    });
  }

  #diagnosticInfo(info: ua.DiagnosticInfo): Json {
    const { innerStatusCode: status, innerDiagnosticInfo: inner } = info;
    return present({
      SymbolicId: info.symbolicId,
      NamespaceUri: info.namespaceUri,
      Locale: info.locale,
      LocalizedText: info.localizedText,
      AdditionalInfo: info.additionalInfo,
      InnerStatusCode: status ? this.#builtin({ type: "StatusCode", value: status }) : null,
      InnerDiagnosticInfo: inner && this.#builtin({ type: "DiagnosticInfo", value: inner }),
    });
  }
}

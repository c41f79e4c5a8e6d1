import type { Reader } from "../codec/reader.ts";
import type { Init, Structure } from "../codec/type.ts";
import type { Writer } from "../codec/writer.ts";
import * as Status from "../types/generated/status.ts";
import { StatusError } from "../types/status.ts";
import type { Core } from "./core.ts";
import { Parked } from "./parked.ts";
import { ReplyAddress } from "./responder.ts";
import type { Service } from "./service.ts";
import type { Session } from "./sessions/session.ts";

/** The request being handled. One object serves them all, so a handler must not keep it. */
export class Request extends ReplyAddress {
  readonly core: Core;
  /** Just past the response header. */
  readonly writer: Writer;
  /** Just past the request header. After a `resume` it is of no use. */
  reader!: Reader;
  service!: Service;
  /** The session that the token names, if any. */
  found: Session | undefined;
  /** 0 for none. */
  timeoutHintMs: number = 0;
  /** Where the request header starts in `reader`. */
  headerAt: number = 0;
  /** Set by a handler that will answer later, so that nothing is sent now. */
  isDeferred: boolean = false;
  /** Set while a parked request is resumed. */
  resumed: Parked | undefined;

  constructor(core: Core) {
    super();
    this.core = core;
    this.writer = core.responder.writer;
  }

  /** The session of a service that needs one. */
  get session(): Session {
    if (!this.found) throw new StatusError(Status.BadSessionIdInvalid);
    return this.found;
  }

  /** Decodes the whole request, header included. */
  decode<T>(type: Structure<T>): T {
    this.reader.at = this.headerAt;
    return type.decode(this.reader);
  }

  /** Writes the fields of a response that follow its header. */
  respond<T>(type: Structure<T>, response: Init<NoInfer<T>>): void {
    for (const { key, type: field } of type.fields.slice(1)) {
      field.encode(this.writer, (response as Record<string, unknown>)[key] ?? field.create());
    }
  }

  /**
   * Sets the request aside, to be answered through what this returns. Throws BadServerTooBusy when its session has too
   * much parked. A resumed request may be parked again, and keeps its deadline.
   */
  park(): Parked {
    const parked = this.resumed ?? new Parked(this);
    this.isDeferred = true;
    return parked;
  }

  /** Whether `park` would succeed. A handler asks before it starts what cannot be undone. */
  get canPark(): boolean {
    return this.resumed !== undefined || Parked.fits(this);
  }
}

// Requests to one node and their answers. Datagrams get lost, so this is where it is decided what
// may be sent again: only what changes nothing.
import { isConservative } from '../core/conservative.js';
import { sleepSync } from '../core/deadline.js';
import { MftshError, messageOf } from '../core/errors.js';
import { checkInterruption } from '../core/interruption.js';
import { type Contents, Envelope } from './envelope.js';
import { type Keys, describeKeys } from './keys.js';
import {
  MAD_BYTES,
  MadClass,
  MadMethod,
  MadOffset,
  MadStatus,
  PERMISSIVE_LID,
  RETURNING,
  SMP_DATA,
  VENDOR_DATA,
  dataViewOf,
  isUnsupported,
  statusText,
} from './mad.js';
import type { Route } from './names.js';
import type { Arrival, MadPort } from './port.js';
import type { LinkSettings } from './settings.js';

export type Carrier = 'smp' | 'vendor9' | 'vendorA';

export interface Request extends Contents {
  readonly carrier: Carrier;
  /** Only a request with no effect is repeated, or shares the wire with others. */
  readonly effect: 'none' | 'possible' | 'certain';
  /** Completes "no answer to ...". */
  what(): string;
}

export interface Reply {
  readonly status: number;
  readonly data: Buffer;
}

/** `data` is good only during the call. */
type OnReply<Kind> = (request: Kind, status: number, data: DataView) => void;

interface Flight<Kind extends Request> {
  readonly request: Kind;
  readonly began: number;
  id: number;
  losses: number;
  expires: number;
}

/** SMPs have no flow control, and a node drops those it has no room for. 4 is opensm's limit. */
const IN_FLIGHT: Record<Carrier, number> = { smp: 4, vendor9: 8, vendorA: 8 };
/** The kernel reports a time-out itself. Ours is for when it does not. */
const GRACE_MS = 20;
/** Shorter work is finished, so that Ctrl-C does not cut a small batch in two. */
const UNINTERRUPTED_MS = 50;
const BUSY_PAUSE_MS = 2;

/** Small enough for V8 to keep as integers. */
const TRANSACTIONS = 2 ** 30;
/** One series for the process, so that an answer to an abandoned request matches nothing. */
let lastTransaction = Math.floor(Math.random() * TRANSACTIONS);

export class NodeLink {
  readonly device: string;
  readonly route: Route;
  readonly keys: Keys;
  /** Runs when nothing is in flight, so it may use the link itself. */
  beforeRequest: ((request: Request) => void) | undefined;
  /** Like the vendor's tools, it then waits for each answer before the next request. */
  readonly conservative = isConservative();
  readonly #port: MadPort;
  readonly #settings: LinkSettings;
  readonly #envelopes: Record<Carrier, Envelope>;

  constructor(device: string, port: MadPort, route: Route, keys: Keys, settings: LinkSettings) {
    this.device = device;
    this.route = route;
    this.keys = keys;
    this.#port = port;
    this.#settings = settings;
    this.#envelopes = {
      smp: new Envelope(MadClass.smp, route, keys.mKey.value),
      vendor9: new Envelope(MadClass.vendor9, route, keys.vsKey.value),
      vendorA: new Envelope(MadClass.vendorA, route, keys.vsKey.value),
    };
  }

  /** How many bytes of data a MAD of this kind carries. */
  room(carrier: Carrier): number {
    return carrier === 'smp' ? SMP_DATA.bytes : this.#settings.madBytes - VENDOR_DATA.offset;
  }

  exchange(request: Request): Reply {
    let reply: Reply = { status: MadStatus.ok, data: Buffer.alloc(0) };
    this.exchangeAll([request], (_, status, { buffer, byteOffset, byteLength }) => {
      reply = { status, data: Buffer.from(new Uint8Array(buffer, byteOffset, byteLength)) };
    });
    return reply;
  }

  /** The data of the answer, unless the node refuses. */
  ask(request: Request): Buffer {
    const { status, data } = this.exchange(request);
    this.checkAccepted(request, status);
    return data;
  }

  checkAccepted(request: Request, status: number): void {
    if (status === MadStatus.ok) return;
    const message = `${this.device} refused ${request.what()}: ${statusText(status)}`;
    if (status === MadStatus.busy) {
      const hint = 'It may still be booting: try again in a few seconds.';
      throw new MftshError('firmware-not-ready', message, { status, hint });
    }
    throw new MftshError(isUnsupported(status) ? 'unsupported' : 'io', message, { status });
  }

  /** Neighbours with no effect travel together. Any other request goes alone, in its turn. */
  exchangeAll<Kind extends Request>(requests: Iterable<Kind>, onReply: OnReply<Kind>): void {
    const flights: Flight<Kind>[] = [];
    const began = performance.now();
    const landUntil = (most: number): void => {
      while (flights.length > most) this.#land(flights, onReply);
    };
    for (const request of requests) {
      const isAlone = request.effect !== 'none' || this.conservative;
      landUntil(isAlone ? 0 : IN_FLIGHT[request.carrier] - 1);
      if (flights.length === 0) this.beforeRequest?.(request);
      const now = performance.now();
      if (now - began > UNINTERRUPTED_MS) checkInterruption();
      this.#launch(flights, { request, began: now, id: 0, losses: 0, expires: 0 });
      if (isAlone) landUntil(0);
    }
    landUntil(0);
  }

  get #patienceMs(): number {
    return this.#settings.timeoutMs * this.#settings.tries;
  }

  #launch<Kind extends Request>(flights: Flight<Kind>[], flight: Flight<Kind>): void {
    const { request } = flight;
    const { route } = this;
    const isSmp = request.carrier === 'smp';
    if (!isSmp && route.kind === 'directed') {
      throw new MftshError('unsupported', `${request.what()} cannot take a directed route`, {
        hint: `Name ${this.device} by its LID, as lid-N.`,
      });
    }
    flight.id = lastTransaction = (lastTransaction + 1) % TRANSACTIONS;
    const mad = this.#envelopes[request.carrier].enclose(request, flight.id);
    // What is sent only once gets the time of all the tries.
    const timeoutMs = request.effect === 'none' ? this.#settings.timeoutMs : this.#patienceMs;
    const lid = route.kind === 'lid' ? route.lid : PERMISSIVE_LID;
    this.#port.send(mad, lid, isSmp ? 0 : this.#settings.serviceLevel, timeoutMs);
    flight.expires = performance.now() + timeoutMs + GRACE_MS;
    flights.push(flight);
  }

  /** Handles one arrival, or one empty wait. */
  #land<Kind extends Request>(flights: Flight<Kind>[], onReply: OnReply<Kind>): void {
    const oldest = flights[0];
    if (!oldest) return;
    const arrival = this.#receive(oldest.request);
    const hasId = arrival && arrival.mad.length >= MadOffset.attribute;
    const id = hasId ? arrival.mad.readUInt32BE(MadOffset.transaction) : -1;
    const flight = flights.find((each) => each.id === id);
    if (!arrival || !flight) {
      const now = performance.now();
      const mayStop = oldest.request.effect === 'none' && now - oldest.began > UNINTERRUPTED_MS;
      if (mayStop) checkInterruption();
      if (now >= oldest.expires) this.#lost(flights, oldest);
      return;
    }
    if (arrival.unanswered) {
      this.#lost(flights, flight);
      return;
    }
    flights.splice(flights.indexOf(flight), 1);
    const status = this.#statusOf(flight.request, arrival.mad);
    if (status === MadStatus.busy && performance.now() - flight.began < this.#patienceMs) {
      // A busy node says that it discarded the request, so even a write may go again.
      sleepSync(BUSY_PAUSE_MS);
      if (performance.now() - flight.began > UNINTERRUPTED_MS) checkInterruption();
      this.#launch(flights, flight);
    } else {
      onReply(flight.request, status, dataViewOf(arrival.mad));
    }
  }

  #receive(awaited: Request): Arrival | undefined {
    try {
      return this.#port.receive();
    } catch (error) {
      throw awaited.effect === 'certain' ? this.#unknown(awaited, messageOf(error)) : error;
    }
  }

  #statusOf(request: Request, mad: Buffer): number {
    const isAnswer =
      mad.length === MAD_BYTES &&
      mad[MadOffset.class] === this.#envelopes[request.carrier].madClass &&
      mad[MadOffset.method] === MadMethod.response &&
      mad.readUInt16BE(MadOffset.attribute) === request.attribute;
    if (isAnswer) {
      return mad.readUInt16BE(MadOffset.status) & ~(this.route.kind === 'directed' ? RETURNING : 0);
    }
    if (request.effect === 'certain') throw this.#unknown(request, 'the answer is malformed');
    throw new MftshError('bad-reply', `${this.device}: a malformed answer to ${request.what()}`);
  }

  #lost<Kind extends Request>(flights: Flight<Kind>[], flight: Flight<Kind>): void {
    const { request } = flight;
    flights.splice(flights.indexOf(flight), 1);
    if (request.effect === 'certain') throw this.#unknown(request, 'no answer came');
    if (++flight.losses < this.#settings.tries && request.effect === 'none') {
      this.#launch(flights, flight);
      return;
    }
    const tries = flight.losses === 1 ? 'one try' : `${flight.losses} tries`;
    throw new MftshError('timeout', `${this.device}: no answer to ${request.what()} in ${tries}`, {
      hint: this.silenceHint(),
    });
  }

  silenceHint(): string {
    const keys = `A node also ignores a wrong key, and mftsh sent ${describeKeys(this.keys)}.`;
    return `Check the route with "ibnetdiscover". ${keys}`;
  }

  #unknown(request: Request, reason: string): MftshError {
    const message = `${this.device}: the outcome of ${request.what()} is unknown: ${reason}`;
    return new MftshError('outcome-unknown', message, {
      hint: 'It was not sent again. See what state the device is in before you repeat it.',
    });
  }
}

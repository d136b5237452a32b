// This host's InfiniBand ports, through libibumad. Source of the header: Linux rdma/ib_user_mad.h.
import { constants } from 'node:os';
import { MftshError } from '../core/errors.js';
import { type Addon, errnoName, requireAddon } from '../native/addon.js';
import { MAD_BYTES, MAD_VERSION, MadClass, MadOffset, isSmp } from './mad.js';
import type { Adapters, Arrival, LocalPort, MadPort } from './port.js';

const Header = { status: 4, queuePair: 20, queueKey: 24, lid: 28, serviceLevel: 30 };
const GENERAL_QUEUE = { number: 1, key: 0x80010000 };
const MOST_PORTS = 9;
const WAIT_MS = 5;
const { EACCES, EAGAIN, EINTR, EPERM, ETIMEDOUT } = constants.errno;

let library: Addon | undefined;

function loadLibrary(): Addon {
  if (library) return library;
  const addon = requireAddon('in-band access');
  const failure = addon.umadLoad(process.env.MFTSH_LIBIBUMAD || 'libibumad.so.3');
  if (failure === undefined) return (library = addon);
  throw new MftshError('missing-dependency', `in-band access needs libibumad (${failure})`, {
    hint: 'Install libibumad3 (Debian, Ubuntu) or libibumad (RHEL), or set MFTSH_LIBIBUMAD to it.',
  });
}

function cannotOpen(name: string, errno: number): MftshError {
  const message = `cannot open ${name} for MADs: ${errnoName(errno)}`;
  return errno === -EACCES || errno === -EPERM
    ? new MftshError('not-root', message, { hint: 'Run mftsh as root.' })
    : new MftshError('missing-dependency', message, {
        hint: 'It needs /dev/infiniband: "modprobe ib_umad".',
      });
}

export class UmadPort implements MadPort {
  readonly #library = loadLibrary();
  readonly #name: string;
  readonly #fd: number;
  /** By class. An error number where the port lacks it, as a virtual function lacks SMPs. */
  readonly #registrations = new Map<number, number>();
  readonly #headerBytes: number;
  readonly #outgoing: Buffer;
  readonly #incoming: Buffer;
  readonly #incomingMad: Buffer;
  #failure: MftshError | undefined;

  /** `servedMethods` is a mask of the requests to receive, for a responder. */
  constructor({ adapter, port }: LocalPort, servedMethods = 0) {
    this.#name = `${adapter} port ${port}`;
    this.#fd = this.#library.umadOpen(adapter, port);
    if (this.#fd < 0) throw cannotOpen(this.#name, this.#fd);
    for (const madClass of Object.values(MadClass)) {
      const id = this.#library.umadRegister(this.#fd, madClass, MAD_VERSION, servedMethods);
      this.#registrations.set(madClass, id);
    }
    // Known only once a port is open.
    this.#headerBytes = this.#library.umadHeaderBytes();
    this.#outgoing = Buffer.alloc(this.#headerBytes + MAD_BYTES);
    this.#incoming = Buffer.alloc(this.#headerBytes + MAD_BYTES);
    this.#incomingMad = this.#incoming.subarray(this.#headerBytes);
  }

  get failed(): boolean {
    return this.#failure !== undefined;
  }

  send(mad: Buffer, lid: number, serviceLevel: number, timeoutMs: number): void {
    const packet = this.#outgoing;
    const isGeneral = !isSmp(mad.readUInt8(MadOffset.class));
    packet.writeUInt32BE(isGeneral ? GENERAL_QUEUE.number : 0, Header.queuePair);
    packet.writeUInt32BE(isGeneral ? GENERAL_QUEUE.key : 0, Header.queueKey);
    packet.writeUInt16BE(lid, Header.lid);
    packet.writeUInt8(serviceLevel, Header.serviceLevel);
    packet.set(mad, this.#headerBytes);
    this.#transmit(packet, timeoutMs);
  }

  /** Returns the MAD last received, as it now stands, to its sender. */
  answer(): void {
    this.#transmit(this.#incoming, 0);
  }

  receive(): Arrival | undefined {
    if (this.#failure) throw this.#failure;
    const length = this.#library.umadReceive(this.#fd, this.#incoming, WAIT_MS);
    if (length === -ETIMEDOUT || length === -EINTR || length === -EAGAIN) return undefined;
    if (length < 0) this.#fail(length);
    return {
      mad: length === MAD_BYTES ? this.#incomingMad : this.#incomingMad.subarray(0, length),
      unanswered: this.#incoming.readUInt32LE(Header.status) !== 0,
    };
  }

  #transmit(packet: Buffer, timeoutMs: number): void {
    if (this.#failure) throw this.#failure;
    const madClass = packet.readUInt8(this.#headerBytes + MadOffset.class);
    const registration = this.#registrations.get(madClass) ?? -1;
    if (registration < 0) {
      const kind = isSmp(madClass) ? 'SMPs' : 'vendor MADs';
      throw new MftshError('unsupported', `${this.#name} may not send ${kind}`, {
        hint: 'Send from a physical function, as root.',
      });
    }
    const result = this.#library.umadSend(this.#fd, registration, packet, timeoutMs);
    if (result < 0) this.#fail(result);
  }

  #fail(errno: number): never {
    this.#library.umadClose(this.#fd);
    this.#failure = new MftshError('device-lost', `${this.#name} failed: ${errnoName(errno)}`, {
      hint: 'The local adapter was removed or reset. Check "ibstat", then open the device again.',
    });
    throw this.#failure;
  }
}

const openPorts = new Map<string, UmadPort>();

export const hostAdapters: Adapters = {
  ports(): LocalPort[] {
    const umad = loadLibrary();
    return umad.umadAdapters().flatMap((adapter) => {
      const describe = (port: number): LocalPort[] =>
        [umad.umadDescribe(adapter, port)].filter((facts) => typeof facts !== 'number');
      const ports = Array.from({ length: MOST_PORTS }, (_, index) => describe(index + 1)).flat();
      // A managed switch's own processor has only port 0.
      return ports.length > 0 ? ports : describe(0);
    });
  },

  open(local: LocalPort): MadPort {
    const key = `${local.adapter},${local.port}`;
    let port = openPorts.get(key);
    if (!port || port.failed) openPorts.set(key, (port = new UmadPort(local)));
    return port;
  },
};

// The two TLV headers around an access register, the same over ICMD, the tools HCR and MADs.
// Source: mstflint mtcr_ul/packets_layout.c and mtcr_ul/mtcr_ul_com.c.
import { extract, hex } from './bits.js';
import { registerTimeoutMs } from './command-waits.js';
import { MftshError, hasCode } from './errors.js';
import type { AccessRegisters, IcmdRequest, RegisterRequest } from './target.js';

export const FRAME_BYTES = 20;
export const METHOD_CODES = { get: 1, set: 2 } as const;

export const RegisterStatus = {
  ok: 0,
  busy: 1,
  unknownTlv: 3,
  unsupportedRegister: 4,
  unsupportedClass: 5,
  unsupportedMethod: 6,
  badParameter: 7,
  resourceNotAvailable: 8,
  lengthTooSmall: 0x24,
  internalError: 0x70,
} as const;

const STATUS_NAMES: Partial<Record<number, string>> = {
  1: 'busy',
  2: 'version not supported',
  3: 'unknown TLV',
  4: 'register not supported',
  5: 'class not supported',
  6: 'method not supported',
  7: 'bad parameter',
  8: 'resource not available',
  9: 'receipt acknowledged',
  0x20: 'configuration rejected',
  0x21: 'erase count exceeded',
  0x22: 'configuration corrupt',
  0x24: 'length too small',
  0x70: 'firmware internal error',
};

export function frameRequest({ id, method, data }: RegisterRequest, frameClass = 1): Buffer {
  const dwords = Math.ceil(data.length / 4);
  const frame = Buffer.alloc(FRAME_BYTES + dwords * 4);
  frame.writeUInt32BE((1 << 27) | (4 << 16), 0);
  frame.writeUInt16BE(id, 4);
  frame.writeUInt16BE((METHOD_CODES[method] << 8) | frameClass, 6);
  frame.writeUInt32BE((3 << 27) | ((dwords + 1) << 16), 16);
  frame.set(data, FRAME_BYTES);
  return frame;
}

export function registerRefusal(
  device: string,
  { id, method }: RegisterRequest,
  status: number,
): MftshError {
  const reason = STATUS_NAMES[status] ?? `status ${hex(status)}`;
  const message = `${device} refused a ${method} of register ${hex(id)}: ${reason}`;
  return new MftshError('firmware-refused', message, { status });
}

/** Whether firmware refused with one of `statuses`. */
export function isRefusal(error: unknown, ...statuses: number[]): boolean {
  return hasCode(error, 'firmware-refused') && statuses.some((each) => each === error.status);
}

const ABSENT = [
  RegisterStatus.unsupportedRegister,
  RegisterStatus.badParameter,
  RegisterStatus.resourceNotAvailable,
];

/** Undefined if firmware says that it has no such register, or no such instance of it. */
export function unlessRefused<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (isRefusal(error, ...ABSENT)) return undefined;
    throw error;
  }
}

/** The register in a reply, unless firmware refused it. */
export function unframeReply(device: string, request: RegisterRequest, reply: Buffer): Buffer {
  const { id, method, data } = request;
  const status = extract(reply.readUInt32BE(0), 8, 7);
  if (status !== RegisterStatus.ok) throw registerRefusal(device, request, status);
  const answered = reply.readUInt16BE(4);
  if (answered !== id) {
    const action = `a ${method} of register ${hex(id)}`;
    throw new MftshError('bad-reply', `${device} answered ${action} with ${hex(answered)}`, {
      hint: 'Another tool may be using the mailbox without its semaphore.',
    });
  }
  return reply.subarray(FRAME_BYTES, FRAME_BYTES + data.length);
}

interface FrameCarrier {
  mailboxBytes(): number;
  exchange(command: Omit<IcmdRequest, 'opcode'>): Buffer;
}

export function framedRegisters(device: string, carrier: FrameCarrier): AccessRegisters {
  return {
    maxBytes: () => carrier.mailboxBytes() - FRAME_BYTES,
    access(request: RegisterRequest): Buffer {
      const { data, inputBytes = data.length } = request;
      const frame = frameRequest(request);
      const reply = carrier.exchange({
        input: frame.subarray(0, FRAME_BYTES + inputBytes),
        outputBytes: frame.length,
        timeoutMs: registerTimeoutMs(request),
      });
      return unframeReply(device, request, reply);
    },
  };
}

// Takes commands from either mailbox, and hands access registers to their handlers.
import { extract, insert, toBytes } from '../../core/bits.js';
import { IcmdOpcode } from '../../core/icmd.js';
import { FRAME_BYTES, METHOD_CODES, RegisterStatus } from '../../core/register-framing.js';
import type { Board } from '../board.js';
import { versionDwords } from '../images/parts.js';
import type { RegisterHandlers } from './parts.js';
import { Message } from './trace-strings.js';
import type { Tracer } from './tracer.js';

const IcmdStatus = { ok: 0, invalidOpcode: 1 };
/** Source: mstflint tools_layouts/icmd_layouts.c. */
const FIRMWARE_INFO = { bytes: 0x24, psid: 0x14 };
const ALL_REGISTERS_AND_MCAM = (1 << 29) | (1 << 26);
const ANNOUNCED = { get: Message.registerGet, set: Message.registerSet };

export class Firmware {
  readonly #board: Board;
  readonly #handlers: RegisterHandlers;
  readonly #tracer: Tracer;

  constructor(board: Board, handlers: RegisterHandlers, tracer: Tracer) {
    this.#board = board;
    this.#handlers = handlers;
    this.#tracer = tracer;
  }

  /** Replies in place, and returns the ICMD status. */
  command(opcode: number, mailbox: Buffer): number {
    if (opcode === IcmdOpcode.accessRegister) {
      this.accessRegister(mailbox);
    } else if (opcode === IcmdOpcode.queryCapabilities) {
      mailbox.fill(0, 0, 8).writeUInt32BE(ALL_REGISTERS_AND_MCAM);
    } else if (opcode === IcmdOpcode.firmwareInfo) {
      mailbox.fill(0, 0, FIRMWARE_INFO.bytes).set(toBytes(versionDwords(this.#board.version)));
      mailbox.write(this.#board.psid, FIRMWARE_INFO.psid);
    } else if (opcode === IcmdOpcode.setTrace) {
      this.#tracer.mask = mailbox.readUInt32BE(0);
      this.#tracer.level = mailbox.readUInt8(7);
    } else {
      return IcmdStatus.invalidOpcode;
    }
    return IcmdStatus.ok;
  }

  accessRegister(frame: Buffer): void {
    const status = this.#dispatch(frame);
    frame.writeUInt32BE(insert(frame.readUInt32BE(0), 8, 7, status), 0);
    frame.writeUInt32BE(insert(frame.readUInt32BE(4), 15, 1, 1), 4);
  }

  #dispatch(frame: Buffer): number {
    const [operation, request, body] = [0, 4, 16].map((offset) => frame.readUInt32BE(offset));
    if (extract(operation ?? 0, 27, 5) !== 1 || extract(body ?? 0, 27, 5) !== 3) {
      return RegisterStatus.unknownTlv;
    }
    if (extract(request ?? 0, 0, 8) !== 1) return RegisterStatus.unsupportedClass;
    const id = frame.readUInt16BE(4);
    const code = extract(request ?? 0, 8, 7);
    const method = (['get', 'set'] as const).find((each) => METHOD_CODES[each] === code);
    this.#tracer.log(method ? ANNOUNCED[method] : Message.badMethod, id);
    const handler = this.#handlers.get(id);
    if (!handler) return RegisterStatus.unsupportedRegister;
    const run = method && handler[method];
    if (!run) return RegisterStatus.unsupportedMethod;
    const bytes = (extract(body ?? 0, 16, 11) - 1) * 4;
    if (bytes < handler.leastBytes) return RegisterStatus.lengthTooSmall;
    return run(frame.subarray(FRAME_BYTES, FRAME_BYTES + bytes));
  }
}

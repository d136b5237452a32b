// The tools command register of ConnectX-3 and ConnectX-3 Pro.
// Source: mstflint mtcr_ul/mtcr_tools_cif.c.
import { type Step, poll, read, write } from './batch.js';
import { hex, toBytes, toDwords } from './bits.js';
import { COMMAND_TIMEOUT_MS } from './command-waits.js';
import { isConservative } from './conservative.js';
import { MftshError } from './errors.js';
import { TOOLS_HCR_SEMAPHORE, withSemaphore } from './semaphores.js';
import type { CrSpace, ToolsCommands, ToolsRequest } from './target.js';

export const HCR = {
  base: 0x80780,
  output: 0x8078c,
  control: 0x80798,
  go: 1 << 23,
  mailboxBytes: 288,
  crMailbox: 0xe0000,
};

/** Two dwords of CR space. Source: mstflint mlxfwops/lib/fs2_ops.cpp. */
export const CX3_RUNNING_VERSION = 0x1f064;

export const HcrOpcode = {
  accessRegister: 0x3b,
  secureHost: 0x60,
  writeMailbox: 0x70,
  readMailbox: 0x71,
  // The driver's commands (Linux include/linux/mlx4/cmd.h). No source shows this HCR taking them.
  queryHca: 0x0b,
  readMulticastGroup: 0x25,
} as const;

const CR_MAILBOX_PROBE = 0x0badb00f;
const STATUS_NAMES: Partial<Record<number, string>> = {
  1: 'busy',
  2: 'bad opcode',
  3: 'unknown TLV',
  4: 'bad system state (the driver is down, or the command is unsupported)',
  9: 'bad reset state',
};

function untilIdle(what: string, timeoutMs = COMMAND_TIMEOUT_MS): Step {
  return poll(HCR.control, { mask: HCR.go, equals: 0, timeoutMs, what });
}

const EARLIER_COMMAND = untilIdle('firmware to finish an earlier command');
/** In dwords. */
const [HCR_LENGTH, OUTPUT_AT] = [7, (HCR.output - HCR.base) / 4];

export class ToolsHcr implements ToolsCommands {
  readonly #device: string;
  readonly #cr: CrSpace;
  readonly #conservative = isConservative();
  #hasCrMailbox: boolean | undefined;

  constructor(device: string, cr: CrSpace) {
    this.#device = device;
    this.#cr = cr;
  }

  send(request: ToolsRequest): Buffer {
    const { input = 0n, outputBytes = 0 } = request;
    const bytes = Math.max(typeof input === 'bigint' ? 0 : input.length, outputBytes);
    if (bytes > HCR.mailboxBytes) {
      const problem = `${bytes} bytes do not fit the ${HCR.mailboxBytes}-byte HCR mailbox`;
      throw new MftshError('bad-argument', `${this.#device}: ${problem}`);
    }
    const mayUseCrMailbox = request.opcode === HcrOpcode.accessRegister;
    if (this.#conservative && mayUseCrMailbox && this.#hasCrMailbox === undefined)
      this.#locked(() => this.#probeCrMailbox());
    return this.#locked(() => {
      if (!this.#conservative) this.#cr.run([EARLIER_COMMAND]);
      if (typeof input === 'bigint') {
        const parameter = [Number(BigInt.asUintN(32, input >> 32n)), Number(input & 0xffffffffn)];
        return toBytes(this.#command(request, parameter));
      }
      // Where there is input, firmware expects the whole mailbox to be written.
      const mailbox = new Uint32Array(input.length > 0 ? HCR.mailboxBytes / 4 : 0);
      mailbox.set(toDwords(input));
      const dwords = Math.ceil(outputBytes / 4);
      const reply =
        mayUseCrMailbox && this.#probeCrMailbox()
          ? this.#throughCrMailbox(request, mailbox, dwords)
          : this.#throughCommands(request, mailbox, dwords);
      return toBytes(reply).subarray(0, outputBytes);
    });
  }

  #locked<Result>(work: () => Result): Result {
    return withSemaphore(this.#device, this.#cr, TOOLS_HCR_SEMAPHORE, work);
  }

  #probeCrMailbox(): boolean {
    this.#hasCrMailbox ??=
      this.#cr.run([write(HCR.crMailbox, CR_MAILBOX_PROBE), read(HCR.crMailbox)])[0] ===
      CR_MAILBOX_PROBE;
    return this.#hasCrMailbox;
  }

  #throughCrMailbox(request: ToolsRequest, mailbox: Uint32Array, dwords: number): Uint32Array {
    this.#cr.run([write(HCR.crMailbox, mailbox)]);
    this.#command({ ...request, inputModifier: 1 });
    return this.#cr.run([read(HCR.crMailbox, dwords)]);
  }

  /** Eight bytes a command, with the earlier dword in the low parameter. */
  #throughCommands(request: ToolsRequest, mailbox: Uint32Array, dwords: number): number[] {
    for (let index = 0; index < mailbox.length; index += 2) {
      const pair = [mailbox[index + 1] ?? 0, mailbox[index] ?? 0];
      this.#command({ opcode: HcrOpcode.writeMailbox, inputModifier: index }, pair);
    }
    this.#command(request);
    const reply: number[] = [];
    for (let index = 0; index < dwords; index += 2) {
      const pair = this.#command({ opcode: HcrOpcode.readMailbox, inputModifier: index });
      reply.push(...pair.reverse());
    }
    return reply;
  }

  /** Takes and returns a parameter as its high and low dwords. */
  #command(request: ToolsRequest, parameter: number[] = [0, 0]): Uint32Array {
    const { opcode, opcodeModifier = 0, inputModifier = 0, timeoutMs } = request;
    const control = (opcodeModifier << 12) | opcode;
    // The vendor waits before every command, and reads the whole register back.
    if (this.#conservative) this.#cr.run([EARLIER_COMMAND]);
    const results = this.#cr.run([
      write(HCR.base, [...parameter, inputModifier, 0, 0, 0, control]),
      write(HCR.control, control | HCR.go),
      untilIdle(`firmware to finish command ${hex(opcode)}`, timeoutMs),
      this.#conservative ? read(HCR.base, HCR_LENGTH) : read(HCR.output, 2),
    ]);
    const status = (results[0] ?? 0) >>> 24;
    const output = this.#conservative ? 1 + OUTPUT_AT : 1;
    if (status === 0) return results.subarray(output, output + 2);
    const reason = STATUS_NAMES[status] ?? `status ${hex(status)}`;
    const message = `${this.#device} refused command ${hex(opcode)}: ${reason}`;
    throw new MftshError('firmware-refused', message, { status });
  }
}

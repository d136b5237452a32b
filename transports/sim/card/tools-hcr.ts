// The firmware's side of the ConnectX-3 tools command register.
import { extract, insert, toBytes, toDwords } from '../../core/bits.js';
import { TOOLS_HCR_SEMAPHORE } from '../../core/semaphores.js';
import { HCR, HcrOpcode } from '../../core/tools-hcr.js';
import type { Firmware } from './firmware.js';
import { MulticastTable } from './multicast.js';
import type { CardParts } from './parts.js';
import { lockCommand } from './secure-host.js';

const Dword = { inputHigh: 0, inputLow: 1, modifier: 2, outputHigh: 3, outputLow: 4, control: 6 };
const Status = { ok: 0, badOpcode: 2 };

export class ToolsHcrBlock {
  readonly #parts: CardParts;
  readonly #firmware: Firmware;
  readonly #multicast: MulticastTable;
  readonly #registers = new Uint32Array(7);
  readonly #commandMailbox = new Uint32Array(HCR.mailboxBytes / 4);
  readonly #crMailbox = new Uint32Array(HCR.mailboxBytes / 4);

  constructor(parts: CardParts, firmware: Firmware) {
    this.#parts = parts;
    this.#firmware = firmware;
    this.#multicast = new MulticastTable(parts);
    parts.cr.window(HCR.crMailbox, this.#crMailbox, () => this.#checkLocked());
    parts.cr.window(HCR.base, this.#registers, (index) => {
      this.#checkLocked();
      if (index === Dword.control) this.#run();
    });
  }

  #checkLocked(): void {
    const { referee, semaphores } = this.#parts;
    const held = semaphores.isHeld(TOOLS_HCR_SEMAPHORE.name);
    referee.expect(held, 'the tools HCR was written without its semaphore');
  }

  #run(): void {
    const { recovery, faults } = this.#parts.spec;
    const control = this.#registers[Dword.control] ?? 0;
    if (!(control & HCR.go) || recovery || faults.has('dead-firmware')) return;
    const opcode = extract(control, 0, 12);
    const status =
      opcode === HcrOpcode.secureHost
        ? lockCommand(
            this.#parts,
            extract(control, 12, 4) === 1,
            toBytes(this.#registers.subarray(0, 2)),
          )
        : this.#execute(opcode, this.#registers[Dword.modifier] ?? 0);
    this.#registers[Dword.control] = insert(control & ~HCR.go, 24, 8, status);
  }

  #execute(opcode: number, modifier: number): number {
    const registers = this.#registers;
    if (opcode === HcrOpcode.writeMailbox) {
      this.#commandMailbox[modifier] = registers[Dword.inputLow] ?? 0;
      this.#commandMailbox[modifier + 1] = registers[Dword.inputHigh] ?? 0;
    } else if (opcode === HcrOpcode.readMailbox) {
      registers[Dword.outputLow] = this.#commandMailbox[modifier] ?? 0;
      registers[Dword.outputHigh] = this.#commandMailbox[modifier + 1] ?? 0;
    } else if (opcode === HcrOpcode.accessRegister) {
      const mailbox = modifier === 1 ? this.#crMailbox : this.#commandMailbox;
      const frame = toBytes(mailbox);
      this.#firmware.accessRegister(frame);
      mailbox.set(toDwords(frame));
    } else {
      const reply = this.#multicast.answer(opcode, modifier);
      if (!reply) return Status.badOpcode;
      this.#commandMailbox.set(toDwords(reply.subarray(0, HCR.mailboxBytes)));
    }
    return Status.ok;
  }
}

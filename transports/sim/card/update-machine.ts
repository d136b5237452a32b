// Firmware-controlled update: the state machine behind MCC and MCDA.
// Source: mstflint fw_comps_mgr/fw_comps_mgr.cpp. Which error firmware gives when is unpublished.
import { PAGE_BYTES } from '../../core/flash-parts.js';
import { RegisterStatus } from '../../core/register-framing.js';
import { decode, encode } from '../../core/register-layout.js';
import {
  MCC,
  MCDA,
  MCDA_DATA_OFFSET,
  MccInstruction,
  MccState,
} from '../../core/update-registers.js';
import { type BootImage, bootImage, imageAt, magicOf, markedSlots } from '../images/boot-rom.js';
import type { FlashArray } from './flash-array.js';
import type { CardParts, RegisterHandler } from './parts.js';

const { ok, badParameter, resourceNotAvailable } = RegisterStatus;
const UpdateError = { general: 1, notApplicable: 3, unsigned: 6, format: 8, resetPending: 9 };
export const LARGEST_WRITE_BYTES = 128;
const UPDATE_LOCK = 'update handle';
const HANDLE = 0x5117;
const MAGIC_BYTES = 16;

export class UpdateMachine {
  readonly #parts: CardParts;
  readonly #flash: () => FlashArray;
  #state: number = MccState.idle;
  #error = 0;
  #component: Buffer = Buffer.alloc(0);
  #received = 0;
  #verified: BootImage | null = null;
  #wasBusy = false;

  readonly control: RegisterHandler = {
    leastBytes: MCC.bytes,
    get: (data) => {
      if (this.#state === MccState.initialising) this.#state = MccState.download;
      return this.#report(data, ok);
    },
    set: (data) => this.#report(data, this.#obey(decode(MCC, data))),
  };

  readonly data: RegisterHandler = {
    leastBytes: MCDA_DATA_OFFSET,
    get: (data) => this.#move(data, MccState.upload),
    set: (data) => this.#move(data, MccState.download),
  };

  constructor(parts: CardParts, flash: () => FlashArray) {
    this.#parts = parts;
    this.#flash = flash;
  }

  /** The image that is marked, if it is not the one running. */
  get pending(): BootImage | null {
    const { spec, board } = this.#parts;
    const { contents } = this.#flash();
    return markedSlots(contents, spec.chip).includes(board.slot)
      ? null
      : bootImage(contents, spec.chip);
  }

  get running(): BootImage | null {
    return imageAt(this.#flash().contents, this.#parts.spec.chip, this.#parts.board.slot);
  }

  #report(data: Buffer, status: number): number {
    encode(
      MCC,
      { update_handle: HANDLE, control_state: this.#state, error_code: this.#error },
      data,
    );
    return status;
  }

  #enter(state: number): number {
    this.#state = state;
    this.#parts.semaphores.write(UPDATE_LOCK, state === MccState.idle ? 0 : HANDLE);
    return ok;
  }

  #fail(error: number): number {
    this.#error = error;
    this.#enter(MccState.locked);
    return badParameter;
  }

  #obey({
    instruction,
    update_handle,
    component_size,
  }: Record<keyof typeof MCC.fields, number>): number {
    const { semaphores, spec } = this.#parts;
    if (spec.faults.has('busy-update') && (this.#wasBusy = !this.#wasBusy))
      return resourceNotAvailable;
    if (instruction === MccInstruction.forceRelease) return this.#enter(MccState.idle);
    if (update_handle !== HANDLE) return badParameter;
    this.#error = 0;
    if (instruction === MccInstruction.lock) {
      return semaphores.isHeld(UPDATE_LOCK) ? resourceNotAvailable : this.#enter(MccState.locked);
    }
    if (this.#state === MccState.idle) return badParameter;
    switch (instruction) {
      case MccInstruction.release:
        return this.#enter(MccState.idle);
      case MccInstruction.cancel:
        return this.#enter(MccState.locked);
      case MccInstruction.update:
        if (spec.faults.has('reset-pending')) return this.#fail(UpdateError.resetPending);
        if (component_size > this.#flash().contents.length / 2)
          return this.#fail(UpdateError.format);
        [this.#component, this.#received, this.#verified] = [Buffer.alloc(component_size), 0, null];
        return this.#enter(MccState.initialising);
      case MccInstruction.verify:
        return this.#verify();
      case MccInstruction.activate:
        return this.#verified ? this.#install(this.#verified) : badParameter;
      case MccInstruction.read:
      case MccInstruction.readPending:
        return this.#offer(instruction === MccInstruction.read ? this.running : this.pending);
      default:
        return badParameter;
    }
  }

  #move(data: Buffer, state: number): number {
    const { update_handle, offset, size } = decode(MCDA, data);
    const block = data.subarray(MCDA_DATA_OFFSET, MCDA_DATA_OFFSET + size);
    const fits =
      block.length === size &&
      size <= LARGEST_WRITE_BYTES &&
      size % 4 === 0 &&
      offset + size <= this.#component.length;
    if (this.#state !== state || update_handle !== HANDLE || !fits) return badParameter;
    if (state === MccState.upload) {
      this.#component.copy(block, 0, offset, offset + size);
      block.swap32();
      return ok;
    }
    this.#parts.referee.expect(offset === this.#received, 'update data came out of order');
    this.#component.set(Buffer.from(block).swap32(), offset);
    this.#received = offset + size;
    return ok;
  }

  #offer(image: BootImage | null): number {
    if (!image) return badParameter;
    this.#component = Buffer.from(
      this.#flash().contents.subarray(image.slot, image.slot + image.bytes),
    );
    this.#component.fill(0xff, 0, MAGIC_BYTES);
    image.entries.forEach(({ isDeviceData }, index) => {
      const at = image.tableAt + 32 * (index + 1);
      if (isDeviceData) this.#component.fill(0xff, at, at + 32);
    });
    return this.#enter(MccState.upload);
  }

  #verify(): number {
    const { board, spec } = this.#parts;
    const image = imageAt(this.#component, spec.chip, 0);
    const isPayload = this.#component.subarray(0, MAGIC_BYTES).every((byte) => byte === 0xff);
    if (!image || !isPayload || image.entries.some((each) => each.isDeviceData))
      return this.#fail(UpdateError.format);
    if (image.psid !== board.psid) return this.#fail(UpdateError.notApplicable);
    if (board.update === 'secure' && image.update !== 'secure')
      return this.#fail(UpdateError.unsigned);
    this.#verified = image;
    return this.#enter(MccState.locked);
  }

  /** The same steps as a host takes, always away from the code that is running. */
  #install(image: BootImage): number {
    const { board, spec } = this.#parts;
    const flash = this.#flash();
    const payload = this.#component;
    const slot = board.slot === 0 ? image.slotBytes : 0;
    const deviceEntries = this.running?.entries.filter(({ isDeviceData }) => isDeviceData) ?? [];
    payload.set(
      Buffer.concat(deviceEntries.map(({ raw }) => raw)),
      image.tableAt + 32 * (image.entries.length + 1),
    );
    const { sectorBytes } = flash.banks[0]?.part ?? { sectorBytes: Infinity };
    if (markedSlots(flash.contents, spec.chip).includes(slot)) flash.program(slot, Buffer.alloc(4));
    for (let at = 0; at < payload.length; at += sectorBytes) flash.erase(slot + at, sectorBytes);
    for (let at = 0; at < payload.length; at += PAGE_BYTES) {
      const page = payload.subarray(at, at + PAGE_BYTES);
      if (page.some((byte) => byte !== 0xff)) flash.program(slot + at, page);
    }
    if (!payload.equals(flash.contents.subarray(slot, slot + payload.length)))
      return this.#fail(UpdateError.general);
    flash.program(slot, magicOf(spec.chip));
    flash.program(board.slot, Buffer.alloc(4));
    return ok;
  }
}

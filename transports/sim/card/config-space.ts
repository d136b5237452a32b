// A type 0 header with its capabilities. Source: the PCI Local Bus and PCI Express specifications.
import { hex } from '../../core/bits.js';
import type { Vpd } from '../../core/target.js';
import { CAPABILITY_LIST } from '../../pci/config-space.js';
import { MELLANOX_VENDOR_ID } from '../../pci/ports.js';
import { VSEC_CAPABILITY_ID } from '../../pci/vsec.js';
import { type ConfigBlock, VSEC_BASE } from './config-gateways.js';
import type { CardParts } from './parts.js';

export const CONFIG_BYTES = 256;
export const VPD_BASE = 0x48;
export const EXPRESS_BASE = 0x60;
const VPD_FLAG = 0x8000;
const MEMORY_AND_BUS_MASTER_WITH_CAPABILITIES = 0x00100006;
const ETHERNET_CLASS = 0x020000;
const FLASH_MEMORY_CLASS = 0x058000;

export function pciClass(recovery: boolean): number {
  return recovery ? FLASH_MEMORY_CLASS : ETHERNET_CLASS;
}

export class ConfigSpace {
  readonly #parts: CardParts;
  readonly #gateways: readonly ConfigBlock[];
  readonly #vpd: Vpd;
  readonly #dwords = Buffer.alloc(CONFIG_BYTES);

  constructor(parts: CardParts, gateways: readonly ConfigBlock[], vpd: Vpd) {
    this.#parts = parts;
    this.#gateways = gateways;
    this.#vpd = vpd;
    const { board, spec } = parts;
    const afterVpd = spec.gateway.endsWith('vsec') ? VSEC_BASE : 0;
    const header: [offset: number, value: number][] = [
      [0x00, board.pciId * 0x10000 + MELLANOX_VENDOR_ID],
      [0x04, MEMORY_AND_BUS_MASTER_WITH_CAPABILITIES],
      [0x08, pciClass(spec.recovery) * 0x100 + board.revision],
      [CAPABILITY_LIST, EXPRESS_BASE],
      // A version 2 endpoint, able to run and running at 8 GT/s on 8 lanes.
      [EXPRESS_BASE, (0x0002 << 16) | (VPD_BASE << 8) | 0x10],
      [EXPRESS_BASE + 0x0c, 0x83],
      [EXPRESS_BASE + 0x10, 0x83 << 16],
      [VPD_BASE, (afterVpd << 8) | 0x03],
      [VSEC_BASE, afterVpd === 0 ? 0 : (0x18 << 16) | VSEC_CAPABILITY_ID],
    ];
    for (const [offset, value] of header) this.#dwords.writeUInt32LE(value, offset);
  }

  read(offset: number): number {
    return this.#gatewayAt(offset)?.read(offset) ?? this.#dwords.readUInt32LE(offset);
  }

  write(offset: number, value: number): void {
    if (this.#gatewayAt(offset)?.write(offset, value)) return;
    if (offset === VPD_BASE) this.#moveVpd(value >>> 16);
    else if (offset === VPD_BASE + 4) this.#dwords.writeUInt32LE(value, offset);
    else this.#parts.referee.flag(`config register ${hex(offset)} was written`);
  }

  /** The host sets the flag to write and clears it to read. The card turns it over when done. */
  #moveVpd(addressAndFlag: number): void {
    const data = this.#dwords.subarray(VPD_BASE + 4, VPD_BASE + 8);
    if (addressAndFlag >= VPD_FLAG) this.#vpd.write(addressAndFlag - VPD_FLAG, data);
    else data.fill(0).set(this.#vpd.read(addressAndFlag, 4));
    this.#dwords.writeUInt16LE(addressAndFlag ^ VPD_FLAG, VPD_BASE + 2);
  }

  /** They come in the order of their offsets. */
  #gatewayAt(offset: number): ConfigBlock | undefined {
    return this.#gateways.at(offset < VSEC_BASE ? 0 : -1);
  }
}

// A PCI slot that holds a simulated card, and adds what a kernel needs and no tool touches: a BAR
// that can be sized, control registers, narrow config accesses and interrupts.
// Source: the PCI Local Bus and PCI Express specifications.
import { ALL_ONES, extract, insert, swapBytes } from '../../../transports/core/bits.ts';
import { OldGatewayRegister } from '../../../transports/pci/old-gateway.ts';
import { VSEC_BASE } from '../../../transports/sim/card/config-gateways.ts';
import { CONFIG_BYTES, EXPRESS_BASE, VPD_BASE } from '../../../transports/sim/card/config-space.ts';
import { Lab } from '../../../transports/sim/lab.ts';
import { DriverInterface } from './mlx5/driver-interface.js';
import { Msix } from './msix.js';

const [COMMAND, BAR0, CAPABILITY_LIST, MSIX_BASE] = [0x04, 0x10, 0x34, 0xa0];
const MEMORY_ENABLE = 2;
/** As lspci shows of real cards. */
const [CR_BAR_BYTES, DRIVER_BAR_BYTES] = [1 << 20, 32 << 20];
/** Any process id will do: the card cannot tell the guest's programs apart. */
const GUEST = 1;

const isTheCards = (offset) =>
  offset >= VSEC_BASE ||
  [VPD_BASE, VPD_BASE + 4, OldGatewayRegister.address, OldGatewayRegister.data].includes(offset);

export class Slot {
  card;
  #lab;
  #bus;
  #header;
  #writableBits;
  #barBytes;
  #msix;
  #driverInterface;

  /** `bus` has the guest's `memory`, and `store` for interrupts. */
  constructor(bus, name) {
    this.#bus = bus;
    this.fit(name);
  }

  /** Puts in a card fresh from the factory. The kernel must have let go of the last. */
  fit(name) {
    this.close();
    this.#lab = new Lab([name]);
    const card = (this.card = this.#lab.card(name));
    card.referee.actor = GUEST;
    const { prefersBar } = card.spec.chip;
    this.#barBytes = prefersBar ? CR_BAR_BYTES : DRIVER_BAR_BYTES;
    this.#header = new Uint32Array(CONFIG_BYTES / 4);
    card.readConfig(0, this.#header.subarray(0, VPD_BASE / 4));
    card.readConfig(EXPRESS_BASE, this.#header.subarray(EXPRESS_BASE / 4, MSIX_BASE / 4));
    this.#writableBits = new Map([
      [COMMAND, 0x0546],
      // The cache line size, the interrupt line, and PCIe's device and link controls.
      [0x0c, 0xff],
      [0x3c, 0xff],
      [EXPRESS_BASE + 0x08, 0x7fff],
      [EXPRESS_BASE + 0x10, 0xffff],
      [BAR0, -this.#barBytes],
      [MSIX_BASE, prefersBar ? 0 : 0xc0000000],
    ]);
    if (prefersBar) return;
    this.#header.set(Msix.capability(this.#header[CAPABILITY_LIST / 4]), MSIX_BASE / 4);
    this.#header[CAPABILITY_LIST / 4] = MSIX_BASE;
    const msix = (this.#msix = new Msix(this.#bus.store));
    this.#driverInterface = new DriverInterface(card, this.#bus.memory, (vector) =>
      msix.raise(vector),
    );
  }

  status() {
    return this.#lab.status()[0];
  }

  readConfig(offset, length) {
    const aligned = offset & ~3;
    const dword = Uint32Array.of(this.#header[aligned / 4] ?? 0);
    if (aligned < CONFIG_BYTES && isTheCards(aligned)) this.card.readConfig(aligned, dword);
    return extract(dword[0], (offset & 3) * 8, length * 8);
  }

  writeConfig(offset, length, value) {
    const aligned = offset & ~3;
    if (aligned >= CONFIG_BYTES) return;
    const before = this.#header[aligned / 4];
    const written = insert(before, (offset & 3) * 8, length * 8, value);
    if (isTheCards(aligned)) return this.card.writeConfig(aligned, written);
    const writable = this.#writableBits.get(aligned) ?? 0;
    this.#header[aligned / 4] = (before & ~writable) | (written & writable);
  }

  /** The bus is little-endian, and the chip is not. */
  load(address, length) {
    const offset = this.#offsetOf(address, length);
    if (offset === undefined) return ALL_ONES;
    if (this.#msix?.holds(offset)) return this.#msix.load(offset);
    const dword = swapBytes(this.#driverInterface?.load(offset) ?? this.card.loadBar(offset));
    return extract(dword, (address & 3) * 8, Math.min(length, 4) * 8);
  }

  store(address, length, value) {
    const offset = this.#offsetOf(address, length);
    if (offset === undefined) return;
    if (this.#msix?.holds(offset)) this.#msix.store(offset, value);
    else if (this.#driverInterface) this.#driverInterface.store(offset, swapBytes(value));
    else this.card.storeBar(offset, swapBytes(value));
  }

  close() {
    this.#driverInterface?.close();
    this.#driverInterface = this.#msix = undefined;
  }

  #offsetOf(address, length) {
    const isDword = length === 4 && address % 4 === 0;
    const { referee, spec } = this.card;
    referee.expect(isDword || !spec.chip.prefersBar, 'a BAR access was not one aligned dword');
    return this.#header[COMMAND / 4] & MEMORY_ENABLE ? (address % this.#barBytes) & ~3 : undefined;
  }
}

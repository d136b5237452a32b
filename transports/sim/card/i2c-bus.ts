// A bench I2C adapter clipped to the board. No public source shows the chip's own I2C master.
import { CHIP_I2C_ADDRESS, I2C_ADDRESSES, SECURE_I2C_CHIPS } from '../../core/i2c-bus.js';
import { MODULE_MEMORY } from '../../core/module-registers.js';
import type { I2cBus } from '../../core/target.js';
import { AdapterBus, type Fault, type I2cAdapter } from '../../i2c/bus.js';
import { type I2cPart, Multiplexer, chipPart, eepromPart, modulePart } from './i2c-parts.js';
import { type ModuleMemory, answers } from './modules.js';
import type { AddressSpace, CardParts } from './parts.js';

const BOARD_EEPROM = 0x56;
const MULTIPLEXER = 0x70;

type Wiring = CardParts & { readonly crSpace: AddressSpace };

/** The bus at the wire. Cage n is on channel n of the multiplexer, which starts on channel 0. */
class BoardWire implements I2cAdapter {
  transfers = 0;
  readonly #card: Wiring;
  readonly #multiplexer = new Multiplexer();
  readonly #cages = new Map<ModuleMemory, Map<number, I2cPart>>();
  #fixed: Map<number, I2cPart> | undefined;

  constructor(card: Wiring) {
    this.#card = card;
  }

  probe(address: number, method: 'quickWrite' | 'readByte'): Fault {
    return this.transfer(address, new Uint8Array(), new Uint8Array(method === 'readByte' ? 1 : 0));
  }

  transfer(address: number, output: Uint8Array, input: Uint8Array): Fault {
    const { referee, spec } = this.#card;
    if (++this.transfers > spec.unplugAfter) return 'ENODEV';
    const isReserved = address < I2C_ADDRESSES.first || address > I2C_ADDRESSES.last;
    referee.expect(!isReserved, 'a reserved I2C address was probed');
    const [part, rival] = this.#partsAt(address);
    referee.expect(!rival, 'two parts answered at one I2C address');
    if (!part) return 'ENXIO';
    part.transfer(output, input);
    return null;
  }

  #partsAt(address: number): I2cPart[] {
    const { board, crSpace, modules, referee, spec } = this.#card;
    const hasMoved = SECURE_I2C_CHIPS.includes(board.hardwareId) && !spec.recovery;
    this.#fixed ??= new Map([
      [CHIP_I2C_ADDRESS[hasMoved ? 'secure' : 'usual'], chipPart(crSpace, referee)],
      [BOARD_EEPROM, eepromPart(referee)],
      [MULTIPLEXER, this.#multiplexer],
    ]);
    const fixed = this.#fixed.get(address);
    if (fixed) return [fixed];
    return modules.flatMap((memory, cage) => {
      const isRouted = memory && answers(memory) && (this.#multiplexer.channels >> cage) & 1;
      return (isRouted ? this.#partsOf(memory).get(address) : undefined) ?? [];
    });
  }

  #partsOf(memory: ModuleMemory): Map<number, I2cPart> {
    const known = this.#cages.get(memory);
    if (known) return known;
    const { referee } = this.#card;
    const parts = new Map([[MODULE_MEMORY.address, modulePart(referee, memory)]]);
    if (memory.diagnostics) {
      parts.set(MODULE_MEMORY.diagnosticsAddress, eepromPart(referee, memory.diagnostics));
    }
    this.#cages.set(memory, parts);
    return parts;
  }
}

/** `wire` is for a rig that stands in for the kernel. */
export function boardBus(card: Wiring): I2cBus & { readonly wire: I2cAdapter } {
  const wire = new BoardWire(card);
  return Object.assign(new AdapterBus(card.spec.name, wire), { wire });
}

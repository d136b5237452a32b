// One card at the wire: everything a host can do to it is a config or BAR access.
import { ALL_ONES, hex } from '../../core/bits.js';
import { icmdFactsOf } from '../../core/chips.js';
import { BAD_ACCESS, ID_ADDRESS, SECURE_HOST_LOCKED } from '../../core/identity.js';
import { FLASH_COMMAND } from '../../core/flash-gateway-layouts.js';
import { TOOLS_HCR_SEMAPHORE, semaphoresOf } from '../../core/semaphores.js';
import { Space } from '../../core/spaces.js';
import type { I2cBus } from '../../core/target.js';
import { FLUSH_ADDRESS, needsFlush } from '../../pci/bar.js';
import type { Board } from '../board.js';
import { versionDwords } from '../images/parts.js';
import type { CardSpec } from '../spec.js';
import { registerHandlers } from './access-registers.js';
import { OldGatewayBlock, VSEC_LOCK, VsecBlock } from './config-gateways.js';
import { ConfigSpace } from './config-space.js';
import { CrMemory } from './cr-memory.js';
import { Firmware } from './firmware.js';
import { FLASH_LOCK, FlashGatewayBlock } from './flash-gateway.js';
import { boardBus } from './i2c-bus.js';
import { ICMD_LOCK, IcmdBlock } from './icmd.js';
import type { AddressSpace, CardParts } from './parts.js';
import { Referee } from './referee.js';
import { Semaphores } from './semaphores.js';
import { SpiFlash } from './spi-flash.js';
import { ToolsHcrBlock } from './tools-hcr.js';
import { Tracer } from './tracer.js';
import { buildVpd } from './vpd.js';

const SCRATCHPAD_SIGNATURE = 0x54306f6c;
/** Firmware chooses where its scratchpad lies; the host finds it through the chain. */
const SCRATCHPAD = { address: 0xfd000, dwords: 8 };
/** Source: mstflint mlxfwops/lib/fs2_ops.cpp. */
const CX3_RUNNING_VERSION = 0x1f064;
/** Which addresses a chip holds valid is unpublished. Here they are the first of each 4 KiB. */
const SCAN = {
  size: 0x100000,
  next: (address: number) => (address % 0x1000 < 0x3c ? address + 4 : (address | 0xfff) + 1),
};
/** Above Linux's largest process id, so no live process has it. */
const DEAD_PROCESS_KEY = 0x400001;

export class Card implements CardParts {
  readonly spec: CardSpec;
  readonly board: Board;
  readonly referee = new Referee();
  readonly semaphores = new Semaphores();
  readonly cr: CrMemory;
  readonly tracer: Tracer;
  readonly vpd: Buffer;
  readonly i2c: I2cBus;
  readonly #loadFlash: () => Buffer;
  readonly #config: ConfigSpace;
  /** CR space as any gateway to it sees it. */
  readonly crSpace: AddressSpace;
  readonly firmware: Firmware;
  #flash: SpiFlash | undefined;
  #unflushedWrite = false;

  /** The flash is loaded on first use, because most work never touches it. */
  constructor(spec: CardSpec, board: Board, loadFlash: () => Buffer) {
    this.spec = spec;
    this.board = board;
    this.#loadFlash = loadFlash;
    this.cr = new CrMemory(board.hardwareId);
    this.tracer = new Tracer(this);
    this.vpd = buildVpd(board);
    this.i2c = boardBus(this);
    this.crSpace = this.#viewOfCr((address) => this.cr.read(address));
    this.#attachRegisters();
    const flash = (): SpiFlash | null => (spec.faults.has('no-flash') ? null : this.flash);
    this.firmware = new Firmware(board, registerHandlers(this, flash, this.tracer), this.tracer);
    const spaces = this.#attachBlocks(flash);
    const gateway =
      spec.gateway === 'vsec'
        ? new VsecBlock(this, spaces)
        : new OldGatewayBlock(this, this.crSpace);
    this.#config = new ConfigSpace(this, gateway, this.vpd);
    this.#jamSemaphores();
  }

  get flash(): SpiFlash {
    return (this.#flash ??= new SpiFlash(this.#loadFlash(), this.referee));
  }

  get flashChanged(): boolean {
    return this.#flash?.changed ?? false;
  }

  /** Restarts the chip. */
  reset(): void {
    this.cr.written.clear();
    for (const name of Object.keys(this.semaphores.held())) this.semaphores.write(name, 0);
  }

  /** One call of the host, which may span several dwords. */
  readConfig(offset: number, into: Uint32Array): void {
    this.referee.configCalls++;
    for (let index = 0; index < into.length; index++) {
      into[index] = this.#unplugged ? ALL_ONES : this.#config.read(offset + index * 4);
    }
  }

  writeConfig(offset: number, value: number): void {
    this.referee.configCalls++;
    if (!this.#unplugged) this.#config.write(offset, value);
  }

  loadBar(address: number): number {
    this.referee.barAccesses++;
    if (this.#unplugged) return ALL_ONES;
    if (!this.spec.chip.prefersBar) return BAD_ACCESS;
    if (address === FLUSH_ADDRESS) this.#unflushedWrite = false;
    // The id is read-only, and a host must read it to learn that the chip needs flushing.
    const mayBeStale = this.#unflushedWrite && address !== ID_ADDRESS;
    this.referee.expect(!mayBeStale, 'a BAR read followed a write with no flush');
    return this.crSpace.read(address);
  }

  storeBar(address: number, value: number): void {
    this.referee.barAccesses++;
    if (this.#unplugged || !this.spec.chip.prefersBar) return;
    this.#unflushedWrite = needsFlush(this.#idDword);
    this.crSpace.write(address, value);
  }

  get #idDword(): number {
    return (this.board.revision << 16) | this.board.hardwareId;
  }

  get #unplugged(): boolean {
    return this.referee.configCalls + this.referee.barAccesses > this.spec.unplugAfter;
  }

  #viewOfCr(read: (address: number) => number): AddressSpace {
    const isOpen = (address: number): boolean => {
      this.referee.crAccesses++;
      if (address % 4 !== 0) this.referee.flag(`CR address ${hex(address)} is not aligned`);
      return !this.spec.faults.has('secure-host');
    };
    return {
      read: (address) => (isOpen(address) ? read(address) : SECURE_HOST_LOCKED),
      write: (address, value) => {
        if (isOpen(address)) this.cr.write(address, value);
      },
    };
  }

  #attachRegisters(): void {
    const { cr, semaphores } = this;
    const { chip, recovery } = this.spec;
    cr.constant(ID_ADDRESS, this.#idDword);
    if (needsFlush(this.#idDword)) cr.constant(FLUSH_ADDRESS, 0);
    for (const { name, address } of semaphoresOf(chip)) {
      if (address === FLASH_COMMAND) continue;
      cr.attach(address, {
        read: () => Number(semaphores.take(name)),
        peek: () => Number(semaphores.isHeld(name)),
        write: (value) => semaphores.write(name, value),
      });
    }
    if (chip.commands === 'toolsHcr') {
      cr.preset(CX3_RUNNING_VERSION, recovery ? [0, 0] : versionDwords(this.board.version));
    }
    if (chip.scratchpad === null) return;
    const node = [SCRATCHPAD_SIGNATURE, SCRATCHPAD.dwords, SCRATCHPAD.address];
    cr.preset(chip.scratchpad, chip.image === 'FS2' || recovery ? [0, 0, 0] : node);
    cr.preset(SCRATCHPAD.address, [SCRATCHPAD_SIGNATURE, 0, ALL_ONES]);
    if (!this.spec.faults.has('restless')) return;
    cr.attach(SCRATCHPAD.address + 0x10, {
      read: () => Math.floor(performance.now() * 1000) >>> 0,
    });
  }

  /** Returns the spaces that the VSEC offers. */
  #attachBlocks(flash: () => SpiFlash | null): Map<number, AddressSpace> {
    const { chip } = this.spec;
    const { firmware } = this;
    new FlashGatewayBlock(this, flash);
    if (chip.commands === 'toolsHcr') new ToolsHcrBlock(this, firmware);
    const icmdFacts = icmdFactsOf(chip);
    if (!icmdFacts) return new Map();
    const icmd = new IcmdBlock(this, icmdFacts, firmware);
    return new Map([
      [Space.cr, this.crSpace],
      [Space.crDump, this.#viewOfCr((address) => this.cr.peek(address))],
      [Space.crScan, { ...this.#viewOfCr((address) => this.cr.peek(address)), scan: SCAN }],
      [Space.icmd, icmd.commandSpace],
      [Space.icmdExtended, icmd.commandSpace],
      [Space.semaphores, icmd.semaphoreSpace],
    ]);
  }

  #jamSemaphores(): void {
    const { chip, faults } = this.spec;
    const commandLock = chip.commands === 'toolsHcr' ? TOOLS_HCR_SEMAPHORE.name : ICMD_LOCK;
    if (faults.has('stuck-semaphore')) this.semaphores.write(VSEC_LOCK, DEAD_PROCESS_KEY);
    if (faults.has('stuck-command-semaphore')) this.semaphores.write(commandLock, DEAD_PROCESS_KEY);
    if (faults.has('stuck-flash-semaphore')) this.semaphores.write(FLASH_LOCK, 1);
  }
}

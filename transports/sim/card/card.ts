// One card at the wire: everything a host can do to it is a config or BAR access.
import { ALL_ONES, hex } from '../../core/bits.js';
import { icmdFactsOf } from '../../core/chips.js';
import { BAD_ACCESS, ID_ADDRESS, SECURE_HOST_LOCKED } from '../../core/identity.js';
import { FLASH_COMMAND } from '../../core/flash-gateway-layouts.js';
import { TOOLS_HCR_SEMAPHORE, semaphoresOf } from '../../core/semaphores.js';
import { Space } from '../../core/spaces.js';
import type { I2cBus } from '../../core/target.js';
import { CX3_RUNNING_VERSION, HCR } from '../../core/tools-hcr.js';
import { FLUSH_ADDRESS, needsFlush } from '../../pci/bar.js';
import { type Board, type RunningImage, boardFor } from '../board.js';
import { bootImage, deviceDataOf } from '../images/boot-rom.js';
import { versionDwords } from '../images/parts.js';
import type { CardSpec } from '../spec.js';
import { registerHandlers } from './access-registers.js';
import { OldGatewayBlock, VSEC_LOCK, VsecBlock } from './config-gateways.js';
import { ConfigSpace } from './config-space.js';
import { CrMemory } from './cr-memory.js';
import { Firmware } from './firmware.js';
import { FlashArray } from './flash-array.js';
import { FLASH_LOCK, FlashGatewayBlock } from './flash-gateway.js';
import { boardBus } from './i2c-bus.js';
import { ICMD_LOCK, IcmdBlock } from './icmd.js';
import { type ModuleMemory, fittedModules } from './modules.js';
import type { AddressSpace, CardParts, Settings } from './parts.js';
import { Referee } from './referee.js';
import { Semaphores } from './semaphores.js';
import { ToolsHcrBlock } from './tools-hcr.js';
import { Tracer } from './tracer.js';
import { VpdStore } from './vpd.js';

const SCRATCHPAD_SIGNATURE = 0x54306f6c;
/** Firmware chooses where its scratchpad lies; the host finds it through the chain. */
const SCRATCHPAD = { address: 0xfd000, dwords: 8 };
/** Which addresses a chip holds valid is unpublished. Here they are the first of each 4 KiB. */
const SCAN = {
  size: 0x100000,
  next: (address: number) => (address % 0x1000 < 0x3c ? address + 4 : (address | 0xfff) + 1),
};
const INIT_SEGMENT_BYTES = 0x2010;
/** The revision that mlx5_core insists on. */
const COMMAND_INTERFACE = 5;
/** Above Linux's largest process id, so no live process has it. */
const DEAD_PROCESS_KEY = 0x400001;

/** Where a locked ConnectX-3 still listens, so that it can be given its key. */
const isToolsCommand = (address: number): boolean =>
  address === TOOLS_HCR_SEMAPHORE.address || (address >= HCR.base && address <= HCR.control);

export class Card implements CardParts {
  // A reset changes the mode in the first, and the running image in the second.
  spec: CardSpec;
  board: Board;
  readonly referee = new Referee();
  readonly semaphores = new Semaphores();
  readonly settings: Settings = { baseIds: null, lockedWith: null };
  readonly tracer: Tracer;
  readonly vpd: VpdStore;
  readonly i2c: I2cBus;
  readonly modules: (ModuleMemory | null)[];
  /** CR space as any gateway to it sees it. */
  readonly crSpace: AddressSpace;
  cr!: CrMemory;
  firmware!: Firmware;
  readonly #slot: number;
  readonly #loadFlash: () => Buffer;
  #config!: ConfigSpace;
  #flash: FlashArray | undefined;
  #unflushedWrite = false;
  #powerIsCut = false;

  /** The flash is loaded on first use, because most work never touches it. */
  constructor(spec: CardSpec, slot: number, loadFlash: () => Buffer) {
    this.spec = spec;
    this.board = boardFor(spec, slot);
    this.#slot = slot;
    this.#loadFlash = loadFlash;
    this.tracer = new Tracer(this);
    this.vpd = new VpdStore(this);
    this.modules = fittedModules(this.board, spec.cages);
    this.i2c = boardBus(this);
    this.crSpace = this.#viewOfCr((address) => this.cr.read(address));
    this.#wire();
    this.#jamSemaphores();
  }

  get flash(): FlashArray {
    return (this.#flash ??= new FlashArray(
      this,
      this.#loadFlash(),
      () => (this.#powerIsCut = true),
    ));
  }

  get flashChanged(): boolean {
    return this.#flash?.cells.changed ?? false;
  }

  /** Whether it has been unplugged, or has lost its power. */
  get isGone(): boolean {
    return (
      this.#powerIsCut ||
      this.referee.configCalls + this.referee.barAccesses > this.spec.unplugAfter
    );
  }

  /** Starts that firmware, or with none enters recovery mode. */
  run(image: RunningImage | null): void {
    const { version, psid, update, slot, key } = image ?? this.board;
    this.spec = { ...this.spec, recovery: image === null };
    this.board = { ...boardFor(this.spec, this.#slot), version, psid, update, slot, key };
    this.#wire();
  }

  /** A power cycle: the chip boots whatever its flash holds. */
  reset(): void {
    const { contents, cells } = this.flash;
    const image = bootImage(contents, this.spec.chip);
    for (const name of Object.keys(this.semaphores.held())) this.semaphores.write(name, 0);
    if (this.#powerIsCut) cells.cutAtStep = Infinity;
    this.#powerIsCut = false;
    this.#unflushedWrite = false;
    this.flash.deselect();
    if (this.spec.chip.image === 'FS2')
      this.settings.lockedWith = image && /[^0]/.test(image.key) ? image.key : null;
    this.vpd.reload(deviceDataOf(contents, this.spec.chip));
    this.run(image);
  }

  /** One call of the host, which may span several dwords. */
  readConfig(offset: number, into: Uint32Array): void {
    this.referee.configCalls++;
    for (let index = 0; index < into.length; index++) {
      into[index] = this.isGone ? ALL_ONES : this.#config.read(offset + index * 4);
    }
  }

  writeConfig(offset: number, value: number): void {
    this.referee.configCalls++;
    if (!this.isGone) this.#config.write(offset, value);
  }

  loadBar(address: number): number {
    this.referee.barAccesses++;
    if (this.isGone) return ALL_ONES;
    if (!this.spec.chip.prefersBar) return this.#loadDriverBar(address);
    if (address === FLUSH_ADDRESS) this.#unflushedWrite = false;
    // The id is read-only, and a host must read it to learn that the chip needs flushing.
    const mayBeStale = this.#unflushedWrite && address !== ID_ADDRESS;
    this.referee.expect(!mayBeStale, 'a BAR read followed a write with no flush');
    return this.crSpace.read(address);
  }

  storeBar(address: number, value: number): void {
    this.referee.barAccesses++;
    if (this.isGone || !this.spec.chip.prefersBar) return;
    this.#unflushedWrite = needsFlush(this.#idDword);
    this.crSpace.write(address, value);
  }

  /**
   * This BAR is the driver's: an initialization segment (Linux include/linux/mlx5/device.h), then
   * doorbell pages, which read as a refusal (mstflint mtcr_ul/mtcr_ul_com.c).
   */
  #loadDriverBar(address: number): number {
    if (address >= INIT_SEGMENT_BYTES) return BAD_ACCESS;
    const [major, minor, subMinor] = this.board.version;
    return [minor * 0x10000 + major, COMMAND_INTERFACE * 0x10000 + subMinor][address / 4] ?? 0;
  }

  get #idDword(): number {
    return (this.board.revision << 16) | this.board.hardwareId;
  }

  #wire(): void {
    this.cr = new CrMemory(this.board.hardwareId);
    this.#attachRegisters();
    const flash = (): FlashArray => this.flash;
    this.firmware = new Firmware(
      this.board,
      registerHandlers(this, flash, this.tracer),
      this.tracer,
    );
    const spaces = this.#attachBlocks(flash);
    const { gateway } = this.spec;
    const gateways = [
      gateway === 'vsec' ? new VsecBlock(this, spaces) : new OldGatewayBlock(this, this.crSpace),
      ...(gateway === 'idle-vsec' ? [new VsecBlock(this, new Map())] : []),
    ];
    this.#config = new ConfigSpace(this, gateways, this.vpd);
  }

  #viewOfCr(read: (address: number) => number): AddressSpace {
    const isOpen = (address: number): boolean => {
      this.referee.crAccesses++;
      if (address % 4 !== 0) this.referee.flag(`CR address ${hex(address)} is not aligned`);
      const hasKeyLock = this.settings.lockedWith !== null && this.spec.chip.image === 'FS2';
      return hasKeyLock ? isToolsCommand(address) : !this.spec.faults.has('secure-host');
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
  #attachBlocks(flash: () => FlashArray): Map<number, AddressSpace> {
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

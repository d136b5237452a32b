// The modules in a card's cages. Their contents are made up.
import { MODULE_MEMORY } from '../../core/module-registers.js';
import type { Board } from '../board.js';
import type { CageContents } from '../spec.js';

const { pageBytes } = MODULE_MEMORY;

export interface ModuleMemory {
  readonly kind?: CageContents;
  readonly lower: Buffer;
  /** The upper halves, by page number. */
  readonly pages: ReadonlyMap<number, Buffer>;
  /** The second address of an SFP. */
  readonly diagnostics?: Buffer;
  /** Further parts on the cage's bus, by their addresses. */
  readonly parts?: ReadonlyMap<number, Buffer>;
  /** Further addresses at which the memory of 0x50 answers. */
  readonly aliases?: readonly number[];
  readonly trouble?: 'disabled' | 'stuck' | 'mute' | 'hot';
}

/** Bytes, or a text that is padded to 16, or `words` of 16 bits, by their offsets in the standard. */
type Contents = Record<number, number[] | string>;

const words = (...values: number[]): number[] =>
  values.flatMap((value) => [(value >> 8) & 0xff, value & 0xff]);

/** Each checksum is given by its first byte and the byte that holds it. */
function page(contents: Contents, ...checksums: [first: number, at: number][]): Buffer {
  const bytes = Buffer.alloc(pageBytes);
  for (const [offset, value] of Object.entries(contents)) {
    const data = typeof value === 'string' ? Buffer.from(value.padEnd(16)) : value;
    bytes.set(data, Number(offset) % pageBytes);
  }
  for (const [first, at] of checksums) {
    const covered = bytes.subarray(first % pageBytes, at % pageBytes);
    bytes[at % pageBytes] = covered.reduce((sum, byte) => sum + byte, 0);
  }
  return bytes;
}

const VENDOR = 'SIMULATED';
const DATE = [...Buffer.from('240102')];
/** The same as the card's module sensor gives. */
const TEMPERATURE = words(38.25 * 256);
const VOLTAGE = words(32_950);
const LANES = {
  bias: words(3500, 3550, 3600, 3650),
  tx: words(9000, 9100, 9200, 9300),
  rx: words(8000, 8100, 8200, 8300),
};
const LIMITS = {
  temperature: words(75 * 256, -5 * 256, 70 * 256, 0),
  voltage: words(36_300, 29_700, 34_650, 31_350),
  bias: words(6000, 1000, 5500, 1500),
  power: words(34_000, 400, 17_000, 1000),
};

function qsfp(serial: string): ModuleMemory {
  const identity = { 128: [0x11], 130: [0x0c], 148: VENDOR, 168: 'SIM-QSFP28-SR4', 196: serial };
  const { temperature, voltage, bias, power } = LIMITS;
  return {
    lower: page({
      0: [0x11],
      22: TEMPERATURE,
      26: VOLTAGE,
      34: LANES.rx,
      42: LANES.bias,
      50: LANES.tx,
    }),
    pages: new Map([
      [0, page({ ...identity, 186: words(850 * 20), 212: DATE }, [128, 191], [192, 223])],
      [3, page({ 128: temperature, 144: voltage, 176: power, 184: bias, 192: power })],
    ]),
  };
}

function cmis(serial: string): ModuleMemory {
  const identity = { 128: [0x1e], 129: VENDOR, 148: 'SIM-QSFP112-SR4', 166: serial, 182: DATE };
  const { temperature, voltage, bias, power } = LIMITS;
  return {
    lower: page({ 0: [0x1e, 0x50, 0, 0x06], 14: TEMPERATURE, 16: VOLTAGE, 39: [1, 2] }),
    pages: new Map([
      [0, page({ ...identity, 203: [0x0c] }, [128, 222])],
      [1, page({ 138: words(850 * 20), 159: [0x03, 0x07] }, [130, 255])],
      [2, page({ 128: temperature, 136: voltage, 176: power, 184: bias, 192: power }, [128, 255])],
      [0x11, page({ 154: LANES.tx, 170: LANES.bias, 186: LANES.rx })],
    ]),
  };
}

function passiveCable(serial: string): ModuleMemory {
  const identity = { 128: [0x11], 130: [0x23], 147: [0xa0], 148: VENDOR, 168: 'SIM-QSFP28-DAC' };
  return {
    lower: page({ 0: [0x11, 0, 0x04] }),
    pages: new Map([[0, page({ ...identity, 196: serial, 212: DATE }, [128, 191], [192, 223])]]),
  };
}

function sfp(serial: string, particulars: Contents): ModuleMemory {
  const identity = { 0: [0x03, 0x04], 20: VENDOR, 68: serial, 84: DATE };
  const lower = page({ ...identity, ...particulars }, [0, 63], [64, 95]);
  return { lower, pages: new Map([[0, page({})]]) };
}

function opticalSfp(serial: string): ModuleMemory {
  const { temperature, voltage, bias, power } = LIMITS;
  const limits = { 0: temperature, 8: voltage, 16: bias, 24: power, 32: power };
  const readings = { 96: TEMPERATURE, 98: VOLTAGE, 100: words(3500, 9000, 8000) };
  return {
    ...sfp(serial, { 2: [0x07], 40: 'SIM-SFP28-SR', 60: words(850), 92: [0x60] }),
    diagnostics: Buffer.concat([page({ ...limits, ...readings }, [0, 95]), page({})]),
  };
}

/** Source: Linux drivers/net/phy/sfp.c. The PHY's registers are plain memory here. */
const PHY_ADDRESS = 0x56;

function copperSfp(serial: string): ModuleMemory {
  const phy = Buffer.concat([page({ 0: words(0x1140, 0x0149) }), page({})]);
  return { ...sfp(serial, { 2: [0x22], 40: 'SIM-SFP-T' }), parts: new Map([[PHY_ADDRESS, phy]]) };
}

const MAKERS: Record<CageContents, (serial: string) => ModuleMemory | null> = {
  qsfp,
  cmis,
  dac: passiveCable,
  sfp: opticalSfp,
  'copper-sfp': copperSfp,
  aliased: (serial) => ({ ...passiveCable(serial), aliases: [0x54] }),
  empty: () => null,
  disabled: (serial) => ({ ...qsfp(serial), trouble: 'disabled' }),
  stuck: (serial) => ({ ...qsfp(serial), trouble: 'stuck' }),
  mute: (serial) => ({ ...qsfp(serial), trouble: 'mute' }),
  hot: (serial) => ({ ...qsfp(serial), trouble: 'hot' }),
};

/** Whether any transfer on its bus can succeed. */
export const answers = ({ trouble }: ModuleMemory): boolean => !trouble || trouble === 'hot';

export const CONNECTX_7 = 0x218;

export function fittedModules(
  { hardwareId, serialNumber }: Board,
  chosen: readonly CageContents[] = [],
): (ModuleMemory | null)[] {
  const usual: CageContents[] = [hardwareId === CONNECTX_7 ? 'cmis' : 'qsfp', 'dac'];
  return usual.map((fallback, cage) => {
    const kind = chosen[cage] ?? fallback;
    const memory = MAKERS[kind](`${serialNumber}M${cage}`);
    return memory && { ...memory, kind };
  });
}

/** All that a host can write, by names such as `0/qsfp/80/3`: cage, kind, address and any page. */
export function memoriesOf(modules: readonly (ModuleMemory | null)[]): Map<string, Buffer> {
  const { address, diagnosticsAddress } = MODULE_MEMORY;
  const memories = new Map<string, Buffer>();
  for (const [cage, memory] of modules.entries()) {
    if (!memory) continue;
    const add = (bytes: Buffer, ...place: number[]): void =>
      void memories.set([cage, memory.kind, ...place].join('/'), bytes);
    add(memory.lower, address);
    for (const [number, bytes] of memory.pages) add(bytes, address, number);
    if (memory.diagnostics) add(memory.diagnostics, diagnosticsAddress);
    for (const [at, bytes] of memory.parts ?? []) add(bytes, at);
  }
  return memories;
}

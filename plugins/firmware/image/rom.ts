// What an expansion ROM says of itself. Source: mstflint mlxfwops/lib/fw_ops.cpp.
import { MftshError, extract, readUserFile } from '../../contract/index.js';
import { roundUp, sum } from '../extents.js';
import { textOf } from './model.js';

export interface RomInfo {
  readonly type: string;
  readonly version: string;
  /** Null where any will do. */
  readonly deviceId: number | null;
  readonly port: number | null;
  readonly protocol: string | null;
  readonly cpu: string | null;
}

export const ROM_SECTIONS = ['ROM', 'ROM_CODE'];
const MARKER = 'mlxsign:';
const MOST_ROMS = 5;
const MAX_ROM_BYTES = 4 << 20;
const Kind = { textVersion: 0xf, firstWithDevice: 0x10, clp: 0x12 };
export const ROM_TYPES: Partial<Record<number, string>> = {
  1: 'CLP1',
  2: 'CLP2',
  3: 'CLP3',
  4: 'CLP4',
  0xf: 'CLP',
  0x10: 'PXE',
  0x11: 'UEFI',
  0x12: 'CLP',
  0x13: 'NVMe',
  0x14: 'UEFI Virtio net',
  0x15: 'UEFI Virtio blk',
  0x16: 'PXE Virtio net',
  0x21: 'FCODE',
};
export const ROM_CPUS = [null, 'AMD64', 'AARCH64', 'AMD64,AARCH64', 'IA32'];
const PROTOCOLS = ['IB', 'ETH', 'VPI'];

function describe(record: Buffer): RomInfo {
  const [first = 0, second = 0, third = 0, fourth = 0] = [0, 4, 8, 12].map((at) =>
    record.readUInt32LE(at),
  );
  const kind = first >>> 16;
  const numbers = [first & 0xff, ...(kind === 0 ? [] : [extract(second, 16, 8), second & 0xffff])];
  const hasDevice = kind >= Kind.firstWithDevice;
  return {
    type: ROM_TYPES[kind] ?? `0x${kind.toString(16)}`,
    version:
      kind === Kind.textVersion
        ? (textOf(record.subarray(0x10, 0x10 + extract(fourth, 8, 8))) ?? '')
        : numbers.join('.'),
    deviceId: (hasDevice && third >>> 16) || null,
    port: (hasDevice && extract(third, 12, 4)) || null,
    protocol: hasDevice && kind !== Kind.clp ? (PROTOCOLS[third & 0xff] ?? null) : null,
    cpu: hasDevice ? (ROM_CPUS[extract(third, 8, 4)] ?? null) : null,
  };
}

export function romsIn(rom: Buffer): RomInfo[] {
  const roms: RomInfo[] = [];
  for (
    let at = rom.indexOf(MARKER);
    at !== -1 && roms.length < MOST_ROMS;
    at = rom.indexOf(MARKER, at + 1)
  ) {
    roms.push(describe(Buffer.concat([rom.subarray(at + MARKER.length)], 0x110)));
  }
  return roms;
}

export function romText({ type, version, port, protocol, cpu }: RomInfo): string {
  const given = Object.entries({ type, version, port, proto: protocol, cpu }).filter(
    ([, value]) => value !== null,
  );
  return given.map(([name, value]) => `${name}=${value ?? ''}`).join(' ');
}

/** Says what is wrong with it, if anything is. */
export function romProblem(rom: Buffer): string | null {
  if (rom.length < 3 || rom.readUInt16BE() !== 0x55aa)
    return 'it does not start as an option ROM does, with 55 aa';
  const first = rom.subarray(0, rom.readUInt8(2) * 512);
  const roms = romsIn(rom);
  if (roms.length === 0) return 'it has no Mellanox version record';
  if (roms.some(({ type }) => /UEFI|FCODE/.test(type))) return null;
  if (first.length < rom.readUInt8(2) * 512) return 'it is cut short';
  return sum([...first]) % 256 === 0 ? null : 'its checksum is wrong';
}

export function readRomFile(path: string): Buffer {
  const rom = readUserFile(path, 'the ROM', MAX_ROM_BYTES);
  const problem = romProblem(rom);
  if (problem !== null) throw new MftshError('bad-file', `${path} is no expansion ROM: ${problem}`);
  return Buffer.concat([rom], roundUp(rom.length, 4));
}

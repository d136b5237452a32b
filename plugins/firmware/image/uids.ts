// GUIDs, MACs and the rules that derive one from another.
// Source: mstflint mlxfwops/lib/fs2_ops.cpp, fs3_ops.cpp; for BridgeX, flint/flint.cpp of MFT 3.0.
import { MftshError } from '../../contract/index.js';
import type { UidOptions } from '../options.js';
import { type Image, sectionNamed } from './model.js';

export interface UidRange {
  readonly name: string;
  /** Null if it is not set. */
  readonly base: string | null;
  readonly count: number;
  /** Only the two-port form of Connect-IB and Switch-IB has one. */
  readonly step: number | null;
}

export const BRIDGE_UIDS = 29;
export const BLANK_UID = 2n ** 64n - 1n;
const RECORDS = { offset: 0x20, bytes: 16 };
const UID_OPTIONS = ['guid', 'guids', 'mac', 'macs', 'uid', 'uids'] as const;

export const guidText = (value: bigint): string => value.toString(16).padStart(16, '0');
export const macText = (value: bigint): string => value.toString(16).padStart(12, '0');
export const uidValue = (text: string): bigint => BigInt(`0x${text.replace(/^0x/i, '')}`);
export const givesUids = (options: UidOptions): boolean =>
  UID_OPTIONS.some((name) => options[name] !== undefined);
const run = (first: bigint, count: number): bigint[] =>
  Array.from({ length: count }, (_, index) => BigInt.asUintN(64, first + BigInt(index)));
const refuse = (problem: string): MftshError => new MftshError('bad-argument', problem);

/** A GUID without its middle two bytes. */
const macFrom = (guid: bigint): bigint => ((guid >> 40n) << 24n) | (guid & 0xffffffn);

function checkedMac(mac: bigint): bigint {
  if (mac >> 48n) throw refuse(`the MAC ${macText(mac)} is wider than 48 bits`);
  if ((mac >> 40n) & 1n)
    throw refuse(`the MAC ${macText(mac)} is a multicast address: its bit 40 is set`);
  return mac;
}

function allowOnly(options: UidOptions, allowed: readonly string[], holder: string): void {
  const given = UID_OPTIONS.filter((name) => options[name] !== undefined);
  const wrong = given.find((name) => !allowed.includes(name));
  if (wrong) throw refuse(`${holder} takes ${allowed.join(' or ')}, and not ${wrong}`);
  const clash = given.find((name) =>
    given.some((other) => other === `${name}s` || (name === 'uid' && other !== name)),
  );
  if (clash) throw refuse(`${given.join(' and ')} cannot be given together`);
}

function listed(
  name: string,
  texts: readonly string[] | undefined,
  count: number,
): bigint[] | undefined {
  if (texts && texts.length !== count)
    throw refuse(`${name} takes ${count} values, not ${texts.length}`);
  return texts?.map(uidValue);
}

export function fs2Uids(image: Image): bigint[] {
  const data = sectionNamed(image, 'GUID')?.data ?? Buffer.alloc(0);
  return Array.from({ length: Math.min(32, data.length >> 3) }, (_, index) =>
    data.readBigUInt64BE(index * 8),
  );
}

function bridgeUids(base: bigint): bigint[] {
  const group = (offset: bigint): bigint[] => {
    const macs = run(macFrom(base + offset), 7);
    const names = macs.slice(3).map((mac) => (0x2000n << 48n) | mac);
    return [...macs, ...names, base, base + offset + 1n, (0x2001n << 48n) | (macs[3] ?? 0n)];
  };
  return [...group(0n), ...group(8n), base + 7n].map((each) => BigInt.asUintN(64, each));
}

/**
 * The `count` values of an FS2 image: those given, and for the rest those `kept`. Undefined if
 * GUIDs are neither given nor kept. `spare` GUIDs will do for a card that uses only its MACs.
 */
export function chooseFs2Uids(
  options: UidOptions,
  count: number,
  kept: readonly bigint[],
  spare?: readonly bigint[],
): bigint[] | undefined {
  if (count === BRIDGE_UIDS) {
    allowOnly(options, ['uid', 'uids'], 'BridgeX');
    const given =
      options.uid === undefined
        ? listed('uids', options.uids, count)
        : bridgeUids(uidValue(options.uid));
    return given ?? (kept.length === count ? [...kept] : undefined);
  }
  allowOnly(
    options,
    ['uid', 'guid', 'guids', ...(count < 6 ? [] : ['mac', 'macs'])],
    'this FS2 image',
  );
  const base = options.uid ?? options.guid;
  const givenGuids =
    base === undefined ? listed('guids', options.guids, 4) : run(uidValue(base), 4);
  const givenMacs =
    options.mac === undefined ? listed('macs', options.macs, 2) : run(uidValue(options.mac), 2);
  const guids = givenGuids ?? (kept.length >= 4 ? kept : givenMacs && spare)?.slice(0, 4);
  if (!guids) return undefined;
  const keptMacs = (options.uid === undefined ? kept.slice(4, 6) : []).filter(
    (mac) => BigInt.asUintN(48, ~mac) !== 0n,
  );
  const macs =
    count < 6
      ? []
      : (givenMacs?.map(checkedMac) ??
        (keptMacs.length === 2 ? keptMacs : guids.slice(1, 3).map(macFrom).map(checkedMac)));
  const all = [...guids, ...macs];
  return Array.from({ length: count }, (_, index) => all[index] ?? kept[index] ?? BLANK_UID);
}

/** Of a DEV_INFO or MFG_INFO section. */
export function uidRangesIn(section: Buffer, isOldForm: boolean): UidRange[] {
  return (isOldForm ? ['GUID1', 'GUID2', 'MAC1', 'MAC2'] : ['GUID', 'MAC']).map((name, index) => {
    const at = RECORDS.offset + index * RECORDS.bytes;
    return uidRange(
      name,
      section.readBigUInt64BE(at + 8),
      section.readUInt8(at + 3),
      isOldForm ? section.readUInt8(at + 2) : null,
    );
  });
}

export function uidRange(name: string, base: bigint, count: number, step: number | null): UidRange {
  return {
    name,
    base: base === 0n ? null : (name.startsWith('MAC') ? macText : guidText)(base),
    count,
    step,
  };
}

/** Either is undefined if it is to stay. */
export function chooseBases(
  options: UidOptions,
  isOldForm: boolean,
): [guid: bigint | undefined, mac: bigint | undefined] {
  allowOnly(options, isOldForm ? ['uid'] : ['guid', 'mac', 'uid'], 'this image');
  if (options.uid !== undefined)
    return [uidValue(options.uid), checkedMac(macFrom(uidValue(options.uid)))];
  return [
    options.guid === undefined ? undefined : uidValue(options.guid),
    options.mac === undefined ? undefined : checkedMac(uidValue(options.mac)),
  ];
}

export function withBases(section: Buffer, options: UidOptions, isOldForm: boolean): Buffer {
  const data = Buffer.from(section);
  chooseBases(options, isOldForm).forEach((base, kind) => {
    if (base === undefined) return;
    const at = RECORDS.offset + kind * RECORDS.bytes * (isOldForm ? 2 : 1);
    data.writeBigUInt64BE(base, at + 8);
    const secondPort = base + BigInt(data.readUInt8(at + 3) * data.readUInt8(at + 2));
    if (isOldForm) data.writeBigUInt64BE(BigInt.asUintN(64, secondPort), at + RECORDS.bytes + 8);
  });
  return data;
}

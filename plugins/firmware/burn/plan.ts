// What a burn will do, as the user is shown it.
import type { BankProtection } from '../flash/flash.js';
import type { Facts } from '../image/facts.js';
import { romText } from '../image/rom.js';
import type { Question } from './checks.js';

export interface ImageSummary extends Pick<
  Facts,
  'version' | 'psid' | 'description' | 'guids' | 'macs' | 'vsd' | 'slot'
> {
  /** Null if the ROM was not read. */
  readonly roms: string[] | null;
}

export interface BurnPlan {
  readonly route: 'gateway' | 'firmware' | 'mcc';
  readonly failsafe: boolean;
  readonly runningVersion: string | null;
  /** Null if the flash holds no readable image. */
  readonly current: ImageSummary | null;
  readonly next: ImageSummary;
  readonly identityKept: boolean;
  readonly rom: 'none' | 'added' | 'kept' | 'replaced' | 'lost';
  /** The kinds of ROM that the card has now, and will not have. */
  readonly romsLost: string[];
  readonly protection: BankProtection[];
  readonly questions: Question[];
}

const SUMMARY_TYPE =
  '{ version: string | null; psid: string | null; description: string | null; guids: string[]; macs: string[]; vsd: string | null; slot: number | null; roms: string[] | null }';
export const PLAN_TYPE =
  `{ route: 'gateway' | 'firmware' | 'mcc'; failsafe: boolean; runningVersion: string | null; current: ${SUMMARY_TYPE} | null; next: ${SUMMARY_TYPE}; ` +
  "identityKept: boolean; rom: 'none' | 'added' | 'kept' | 'replaced' | 'lost'; romsLost: string[]; " +
  'protection: { bank: number; count: number; address: number; bytes: number }[]; questions: { id: string; text: string; isChosen: boolean }[] }';

function summary({
  version,
  psid,
  description,
  guids,
  macs,
  vsd,
  slot,
  roms,
}: Facts): ImageSummary {
  return { version, psid, description, guids, macs, vsd, slot, roms: roms?.map(romText) ?? null };
}

type Identity = Pick<Facts, 'guids' | 'macs'>;

export const hasIdentity = ({ guids, macs }: Identity): boolean => guids.length + macs.length > 0;
export const identityText = ({ guids, macs }: Identity): string =>
  `GUID ${guids[0] ?? 'none'}, MAC ${macs[0] ?? 'none'}`;

/** An old FS2 image has no MACs, and loses nothing by gaining some. */
export const sameIdentity = (old: Identity, next: Identity): boolean =>
  old.guids.join() === next.guids.join() &&
  (old.macs.length === 0 || old.macs.join() === next.macs.join());

export function describeChange(
  current: Facts | null,
  next: Facts,
  keepsRom: boolean,
): Pick<BurnPlan, 'current' | 'next' | 'identityKept' | 'rom' | 'romsLost'> {
  const [had, has] = [current, next].map((facts) => facts !== null && facts.roms?.length !== 0);
  return {
    current: current && summary(current),
    next: summary(next),
    identityKept: current !== null && sameIdentity(current, next),
    rom: keepsRom ? 'kept' : had ? (has ? 'replaced' : 'lost') : has ? 'added' : 'none',
    romsLost: (current?.roms ?? [])
      .map(({ type }) => type)
      .filter((type) => !next.roms?.some((each) => each.type === type)),
  };
}

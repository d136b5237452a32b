// The encodings that SFF-8472, SFF-8636 and CMIS share. Sources: ethtool's sff-common.c, and
// facebook/fboss qsfp_service/module.
import { MODULE_MEMORY, hex } from '../contract/index.js';
import {
  type Alarm,
  type Checksum,
  type Diagnostics,
  LEVELS,
  type Label,
  type Lane,
  QUANTITIES,
  type Quantity,
  type Thresholds,
} from './report.js';

const CONNECTORS: Partial<Record<number, string>> = {
  0x01: 'SC',
  0x07: 'LC',
  0x0b: 'optical pigtail',
  0x0c: 'MPO 1x12',
  0x0d: 'MPO 2x16',
  0x21: 'copper pigtail',
  0x22: 'RJ45',
  0x23: 'not separable',
};
const UNITS_IN_ONE: Record<Quantity, number> = {
  temperatureC: 256,
  voltageV: 10_000,
  txBiasMa: 500,
  txPowerMw: 10_000,
  rxPowerMw: 10_000,
};

export const noDiagnostics = (): Diagnostics => ({
  temperatureC: null,
  voltageV: null,
  lanes: [],
  thresholds: null,
  alarms: [],
});

/** Corrects a raw reading, in its own units. */
export type Calibration = (quantity: Quantity, raw: number) => number;

/** One half of a page, addressed by the standard's own offsets: 0 to 127, or 128 to 255. */
export class Half {
  readonly bytes: Buffer;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  byte(offset: number): number {
    return this.#span(offset, 1).readUInt8();
  }

  bit(offset: number, bit: number): boolean {
    return ((this.byte(offset) >> bit) & 1) === 1;
  }

  word(offset: number): number {
    return this.#span(offset, 2).readUInt16BE();
  }

  measure(quantity: Quantity, offset: number, calibrate?: Calibration): number {
    const raw =
      quantity === 'temperatureC' ? this.#span(offset, 2).readInt16BE() : this.word(offset);
    return (calibrate?.(quantity, raw) ?? raw) / UNITS_IN_ONE[quantity];
  }

  thresholds(offsets: Record<Quantity, number>, calibrate?: Calibration): Thresholds {
    const group = (quantity: Quantity): object =>
      Object.fromEntries(
        LEVELS.map((level, index) => [
          level,
          this.measure(quantity, offsets[quantity] + 2 * index, calibrate),
        ]),
      );
    return Object.fromEntries(
      QUANTITIES.map((quantity) => [quantity, group(quantity)]),
    ) as Thresholds;
  }

  /** The byte at `at` holds the sum of those from `first` up to it. */
  checksum(name: string, first: number, at: number): Checksum {
    const computed = this.#span(first, at - first).reduce((sum, byte) => sum + byte, 0) & 0xff;
    return { name, stored: this.byte(at), computed, ok: computed === this.byte(at) };
  }

  label(at: Record<keyof Label, number>, revisionBytes: number): Label {
    const [, ...date] = /^(\d\d)(\d\d)(\d\d)$/.exec(this.#text(at.date, 6) ?? '') ?? [];
    const oui = this.#span(at.vendorOui, 3).toString('hex');
    const connector = this.byte(at.connector);
    return {
      vendor: this.#text(at.vendor, 16),
      vendorOui: oui === '000000' ? null : oui.replace(/..(?!$)/g, '$&:'),
      partNumber: this.#text(at.partNumber, 16),
      revision: this.#text(at.revision, revisionBytes),
      serialNumber: this.#text(at.serialNumber, 16),
      date: date.length > 0 ? `20${date.join('-')}` : null,
      connector: connector === 0 ? null : (CONNECTORS[connector] ?? hex(connector, 2)),
    };
  }

  #text(offset: number, length: number): string | null {
    const text = this.#span(offset, length).toString('latin1');
    return text.replace(/[\0\xff ]+$/, '').trim() || null;
  }

  #span(offset: number, length: number): Buffer {
    const start = offset % MODULE_MEMORY.pageBytes;
    return this.bytes.subarray(start, start + length);
  }
}

/** What a decoder reads from. */
export interface Halves {
  readonly lower: Half;
  /** Page 0, which every module has. */
  identity(): Half;
  upper(page: number): Half | undefined;
  diagnostics(): Half | undefined;
}

/** `isSet` is asked about each level by its place in LEVELS. */
export function alarmsOf(
  quantity: Quantity,
  lane: number | null,
  isSet: (level: number) => boolean,
): Alarm[] {
  return LEVELS.filter((_, index) => isSet(index)).map((level) => ({ quantity, lane, level }));
}

export const laneNumbers = (count: number): number[] =>
  Array.from({ length: count }, (_, index) => index + 1);

/** No light has no value in dBm. */
function toDbm(milliwatts: number | null): number | null {
  return milliwatts !== null && milliwatts > 0
    ? Math.round(1000 * Math.log10(milliwatts)) / 100 + 0
    : null;
}

export function withDbm(lane: Omit<Lane, 'txPowerDbm' | 'rxPowerDbm'>): Lane {
  return { ...lane, txPowerDbm: toDbm(lane.txPowerMw), rxPowerDbm: toDbm(lane.rxPowerMw) };
}

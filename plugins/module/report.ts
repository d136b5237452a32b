// What is said of a module, whichever standard it follows. Null is a value that it does not give.

/** In the order in which all three standards store thresholds. */
export const LEVELS = ['highAlarm', 'lowAlarm', 'highWarning', 'lowWarning'] as const;
export type Level = (typeof LEVELS)[number];

export const QUANTITIES = [
  'temperatureC',
  'voltageV',
  'txBiasMa',
  'txPowerMw',
  'rxPowerMw',
] as const;
export type Quantity = (typeof QUANTITIES)[number];

export interface Lane {
  readonly lane: number;
  readonly txBiasMa: number | null;
  readonly txPowerMw: number | null;
  readonly txPowerDbm: number | null;
  readonly rxPowerMw: number | null;
  readonly rxPowerDbm: number | null;
  readonly rxLos: boolean;
  readonly txLos: boolean | null;
  readonly txFault: boolean;
}

export interface Alarm {
  readonly quantity: Quantity;
  /** Null for the temperature and the voltage. */
  readonly lane: number | null;
  readonly level: Level;
}

export interface Checksum {
  readonly name: string;
  readonly stored: number;
  readonly computed: number;
  readonly ok: boolean;
}

export type Thresholds = Record<Quantity, Record<Level, number>>;

export interface Label {
  readonly vendor: string | null;
  readonly vendorOui: string | null;
  readonly partNumber: string | null;
  readonly revision: string | null;
  readonly serialNumber: string | null;
  /** As YYYY-MM-DD. */
  readonly date: string | null;
  readonly connector: string | null;
}

export interface Diagnostics {
  readonly temperatureC: number | null;
  readonly voltageV: number | null;
  readonly lanes: Lane[];
  readonly thresholds: Thresholds | null;
  readonly alarms: Alarm[];
}

export interface Decoded extends Label, Diagnostics {
  readonly wavelengthNm: number | null;
  readonly cmis: { revision: string; state: string | null; firmwareVersion: string | null } | null;
  readonly checksums: Checksum[];
}

export interface ModuleReport extends Decoded {
  readonly module: number | null;
  readonly source: 'mcia' | 'i2c' | 'file';
  readonly standard: 'SFF-8472' | 'SFF-8636' | 'CMIS';
  readonly identifier: number;
  readonly type: string;
  readonly checksumOk: boolean;
  /** What the module has but the source did not give, such as `03h` or `A2h`. */
  readonly missingPages: string[];
}

export const REPORT_TYPE =
  "{ module: number | null; source: 'mcia' | 'i2c' | 'file'; standard: 'SFF-8472' | 'SFF-8636' | 'CMIS'; " +
  'identifier: number; type: string; vendor: string | null; vendorOui: string | null; partNumber: string | null; ' +
  'revision: string | null; serialNumber: string | null; date: string | null; connector: string | null; ' +
  'wavelengthNm: number | null; cmis: { revision: string; state: string | null; firmwareVersion: string | null } | null; ' +
  'temperatureC: number | null; voltageV: number | null; lanes: { lane: number; txBiasMa: number | null; ' +
  'txPowerMw: number | null; txPowerDbm: number | null; rxPowerMw: number | null; rxPowerDbm: number | null; ' +
  'rxLos: boolean; txLos: boolean | null; txFault: boolean }[]; ' +
  'thresholds: Record<string, { highAlarm: number; lowAlarm: number; highWarning: number; lowWarning: number }> | null; ' +
  'alarms: { quantity: string; lane: number | null; level: string }[]; ' +
  'checksums: { name: string; stored: number; computed: number; ok: boolean }[]; checksumOk: boolean; missingPages: string[] }';

/** Each half is 128 bytes. Undefined is one that cannot be had. */
export interface ModuleSource {
  lower(): Buffer;
  upper(page: number): Buffer | undefined;
  /** The lower half at an SFP's second address. */
  diagnostics(): Buffer | undefined;
}

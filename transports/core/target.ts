// What a transport hands to the plugins. A target offers some of these capabilities.
import type { Batch } from './batch.js';
import type { Chip } from './chips.js';
import type { MftshError } from './errors.js';
import type { FabricNode } from './fabric-node.js';
import type { I2cBus } from './i2c-bus.js';

export type * from './fabric-node.js';
export type * from './i2c-bus.js';

export interface CrSpace {
  /** The first address that this path cannot reach. */
  readonly addressLimit: number;
  /** How much to put in a batch, where each one costs a round trip. */
  readonly batchDwords?: number;
  read(address: number): number;
  write(address: number, value: number): void;
  /** Returns the values read and polled, in order. */
  run(batch: Batch): Uint32Array;
  hasSpace(space: number): boolean;
  /** Reads up to `count` valid dwords of the scan space, from `address` on. */
  scan(address: number, count: number): Scan;
}

export interface Scan {
  /** An address and its value, for each dword read. */
  readonly pairs: Uint32Array;
  readonly next: number;
  /** Where the space ends. */
  readonly end: number;
}

export interface RegisterRequest {
  readonly id: number;
  readonly method: 'get' | 'set';
  readonly data: Uint8Array;
  /** How much of `data` firmware needs to see, where the rest is only room for the reply. */
  readonly inputBytes?: number;
}

export interface RegisterExchange {
  readonly request: RegisterRequest;
  /** Null if firmware refused, with `status`. */
  readonly reply: Buffer | null;
  readonly status: number;
}

export interface AccessRegisters {
  maxBytes(): number;
  access(request: RegisterRequest): Buffer;
}

export interface IcmdRequest {
  readonly opcode: number;
  readonly input: Uint8Array;
  readonly outputBytes: number;
  /** For a command that may take longer than most. */
  readonly timeoutMs?: number;
}

export interface Icmd {
  mailboxBytes(): number;
  send(request: IcmdRequest): Buffer;
}

export interface ToolsRequest {
  readonly opcode: number;
  readonly opcodeModifier?: number;
  readonly inputModifier?: number;
  /** A 64-bit parameter, or the contents of the mailbox. */
  readonly input?: bigint | Uint8Array;
  readonly outputBytes?: number;
  readonly timeoutMs?: number;
}

export interface ToolsCommands {
  send(request: ToolsRequest): Buffer;
}

export interface TraceReader {
  /** Tracepoint text that has arrived, possibly ending inside a line. Never waits. */
  read(): string;
  close(): void;
}

/** The kernel's `mlx5_fw` tracepoint. */
export interface FirmwareTracepoint {
  /** The PCI addresses whose lines belong to this card. */
  readonly functions: readonly string[];
  /** Only one process at a time may trace with a mask of its own. */
  open(changesMask: boolean): TraceReader;
}

export interface SensorReading {
  readonly name: string;
  readonly temperatureC: number | null;
  /** The highest so far, which is no limit. */
  readonly peakC: number | null;
  /** Where firmware warns. */
  readonly thresholdC: number | null;
}

/** The driver's sensors, which anyone may read. */
export interface Hwmon {
  read(): SensorReading[];
}

export interface DumpFailure {
  readonly part: string;
  readonly code: string;
  readonly message: string;
}

/** How a dump was taken. A text dump tells none of this. */
export interface DumpFacts {
  readonly device: string | null;
  readonly access: string | null;
  readonly mode: string | null;
  readonly taken: string | null;
  readonly addressList: string | null;
  readonly complete: boolean;
  readonly failures: readonly DumpFailure[];
}

export interface SavedDump {
  facts(): DumpFacts;
  /** In the order in which they were read. */
  ranges(): { address: number; count: number }[];
}

export interface SavedTrace {
  readonly paths: readonly string[];
  /** The string database of a raw ring. */
  readonly strings: string | null;
}

export interface SavedImage {
  readonly path: string;
  /** Which board to take from an archive. */
  readonly psid: string | null;
  readonly striped: boolean;
}

/** PCI vital product data. */
export interface Vpd {
  /** Returns less than was asked for where the data ends. */
  read(offset: number, bytes: number): Buffer;
  write(offset: number, bytes: Uint8Array): void;
}

export interface Capabilities {
  cr: CrSpace;
  registers: AccessRegisters;
  icmd: Icmd;
  toolsCommands: ToolsCommands;
  i2c: I2cBus;
  fabricNode: FabricNode;
  tracepoint: FirmwareTracepoint;
  hwmon: Hwmon;
  vpd: Vpd;
  savedImage: SavedImage;
  savedDump: SavedDump;
  savedTrace: SavedTrace;
  savedModule: { readonly path: string };
  savedMulticast: { readonly path: string };
}

export type Capability = keyof Capabilities;

export interface Identity {
  readonly chip: Chip;
  readonly hardwareId: number;
  readonly revision: number;
  readonly recovery: boolean;
}

export interface Target {
  readonly name: string;
  /** The path in use, such as `vsec` or `bar`. */
  readonly access: string;
  /** Null for a bare bus. */
  readonly identity: Identity | null;
  readonly pciAddress: string | null;
  /** An error in place of a capability says why this target lacks it. */
  readonly capabilities: { readonly [Name in Capability]?: Capabilities[Name] | MftshError };
  close(): void;
}

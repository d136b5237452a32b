// One access to a target, as it is logged, recorded and replayed.
import { type ErrorCode, MftshError, messageOf } from '../core/errors.js';
import type { Capability } from '../core/target.js';

export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
  readonly hint: string | null;
  readonly status: number | null;
}

export interface Access {
  readonly device: string;
  /** `open`, or a capability and its method, such as `cr.read`. */
  readonly call: string;
  readonly args: readonly unknown[];
  readonly result?: unknown;
  readonly error?: Failure;
}

/** The result of `open`. A capability is its constants, or the reason why it is missing. */
export interface Opened {
  readonly access: string;
  readonly pciAddress: string | null;
  readonly identity: {
    chip: string;
    hardwareId: number;
    revision: number;
    recovery: boolean;
  } | null;
  readonly capabilities: Partial<Record<Capability, object>>;
  readonly missing: Partial<Record<Capability, Failure>>;
}

/** The members of each capability that pass through a recording. */
export const SURFACES: Record<Capability, { methods: string[]; constants?: string[] }> = {
  cr: {
    methods: ['read', 'write', 'run', 'hasSpace', 'scan'],
    constants: ['addressLimit', 'batchDwords'],
  },
  registers: { methods: ['maxBytes', 'access'] },
  icmd: { methods: ['mailboxBytes', 'send'] },
  toolsCommands: { methods: ['send'] },
  i2c: { methods: ['probe', 'read', 'write'] },
  fabricNode: { methods: ['softReset', 'lease', 'endLease'] },
  tracepoint: { methods: ['open'], constants: ['functions'] },
  hwmon: { methods: ['read'] },
  vpd: { methods: ['read', 'write'] },
  savedImage: { methods: [], constants: ['path', 'psid', 'striped'] },
  savedDump: { methods: ['facts', 'ranges'] },
  savedModule: { methods: [], constants: ['path'] },
  savedMulticast: { methods: [], constants: ['path'] },
  savedTrace: { methods: [], constants: ['paths', 'strings'] },
};

export function failureOf(error: unknown): Failure {
  const { code, hint, status } =
    error instanceof MftshError ? error : { code: 'io' as const, hint: null, status: null };
  return { code, message: messageOf(error), hint, status };
}

export function errorOf({ code, message, hint, status }: Failure): MftshError {
  return new MftshError(code, message, { hint: hint ?? undefined, status: status ?? undefined });
}

/** Stable names for what went wrong. Scripts and `--json` readers match on these. */
export const ERROR_CODES = [
  'address-busy',
  'address-ignored',
  'bad-argument',
  'bad-file',
  'bad-reply',
  'cause-bit',
  'closed',
  'declined',
  'device-lost',
  'empty-cage',
  'firmware-not-ready',
  'firmware-refused',
  'interrupted',
  'io',
  'lockdown',
  'memory-limit',
  'missing-dependency',
  'no-device',
  'no-image',
  'no-public-mechanism',
  'not-newer',
  'not-root',
  'outcome-unknown',
  'permission',
  'recovery-mode',
  'replay-differs',
  'script-error',
  'secure-host',
  'semaphore-held',
  'time-limit',
  'timeout',
  'unknown-chip',
  'unreachable',
  'unsupported',
  'usage',
  'verify-failed',
  'virtual-function',
  'write-protected',
  'wrong-image',
] as const;
export type ErrorCode = (typeof ERROR_CODES)[number];

export interface ErrorDetails {
  /** What to do next, as a sentence. */
  hint?: string | undefined;
  /** The status that firmware returned. */
  status?: number | undefined;
  cause?: unknown;
}

export class MftshError extends Error {
  override readonly name: string = 'MftshError';
  readonly code: ErrorCode;
  readonly hint: string | null;
  readonly status: number | null;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.hint = details.hint ?? null;
    this.status = details.status ?? null;
  }
}

export function hasCode(error: unknown, ...codes: ErrorCode[]): error is MftshError {
  return error instanceof MftshError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style name of a failed system call. */
export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

export function deviceLost(device: string): MftshError {
  return new MftshError('device-lost', `${device} has stopped answering: it reads all ones`, {
    hint: 'It was removed or reset, or its link is down. Check "dmesg", then open it again.',
  });
}

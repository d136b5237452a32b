// The vendor's environment variables. Source: mstflint mtcr_ul/mtcr_ib_ofed.c.
import { MftshError } from '../core/errors.js';

export interface LinkSettings {
  readonly timeoutMs: number;
  /** In all, of a request that can be repeated. */
  readonly tries: number;
  readonly serviceLevel: number;
}

function setting(name: string, fallback: number, least: number, most: number): number {
  const text = process.env[name]?.trim();
  if (!text) return fallback;
  const value = /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : NaN;
  if (value >= least && value <= most) return value;
  throw new MftshError('bad-argument', `${name} must be from ${least} to ${most}, not "${text}"`);
}

export function linkSettings(): LinkSettings {
  return {
    timeoutMs: setting('MTCR_IB_TIMEOUT', 1000, 1, 600_000),
    tries: Math.max(1, setting('MTCR_IB_RETRIES', 3, 0, 100)),
    serviceLevel: setting('MTCR_IB_SL', 0, 0, 15),
  };
}

export function resetDelaySeconds(): number {
  return setting('MTCR_SWRESET_TIMER', 15, 0, 255);
}

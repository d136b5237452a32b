// Settings from the environment. Source of the MTCR ones: mstflint mtcr_ul/mtcr_ib_ofed.c.
import { MftshError } from '../core/errors.js';
import { MAD_BYTES } from './mad.js';

export interface LinkSettings {
  readonly timeoutMs: number;
  /** In all, of a request that can be repeated. */
  readonly tries: number;
  readonly serviceLevel: number;
  /** How much of a MAD arrives intact: all of it, but for 224 bytes under ibsim 0.10. */
  readonly madBytes: number;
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
    madBytes: setting('MFTSH_IB_MAD_BYTES', MAD_BYTES, 192, MAD_BYTES) & ~3,
  };
}

export function resetDelaySeconds(): number {
  return setting('MTCR_SWRESET_TIMER', 15, 0, 255);
}

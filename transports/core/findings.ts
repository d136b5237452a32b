import { MftshError, hasCode, messageOf } from './errors.js';
import type { Finding } from './transport.js';

/** No next step for someone who has just run it. */
const ADVICE_TO_RUN_DOCTOR = / ?Run "mftsh doctor"[^.]*\./;

/** Runs one check for `mftsh doctor`. `check` returns what it saw, or throws. */
export function examine(subject: string, path: string, check: () => string): Finding {
  try {
    return { subject, path, state: 'ok', detail: check(), code: null, nextStep: null };
  } catch (error) {
    if (hasCode(error, 'interrupted')) throw error;
    const known = error instanceof MftshError ? error : undefined;
    const absent = hasCode(
      error,
      'unsupported',
      'no-public-mechanism',
      'missing-dependency',
      'no-device',
      'virtual-function',
    );
    return {
      subject,
      path,
      state: absent ? 'unavailable' : 'failed',
      detail: messageOf(error),
      code: known?.code ?? null,
      nextStep: known?.hint?.replace(ADVICE_TO_RUN_DOCTOR, '') || null,
    };
  }
}

import { MftshError, hasCode, messageOf } from '../../transports/core/errors.js';

/** `unavailable` is what the card or host does not offer. `differs` and `failed` need a look. */
type CheckState = 'ok' | 'unavailable' | 'skipped' | 'differs' | 'failed';

export interface Outcome {
  readonly state?: CheckState;
  readonly detail: string;
  /** What was read, for the report. */
  readonly data?: unknown;
}

export interface Check {
  readonly group: 'capability' | 'first-check' | 'shortcut' | 'mstflint';
  readonly name: string;
  readonly state: CheckState;
  readonly detail: string;
  readonly code: string | null;
  readonly data: unknown;
}

export const skipped = (detail: string): Outcome => ({ state: 'skipped', detail });

export class Checklist {
  readonly checks: Check[] = [];
  readonly #onCheck: (check: Check) => void;

  constructor(onCheck: (check: Check) => void) {
    this.#onCheck = onCheck;
  }

  /** What an earlier check read, if it passed. */
  dataOf(name: string): unknown {
    const check = this.checks.find((each) => each.name === name);
    return check?.state === 'ok' ? check.data : undefined;
  }

  /** A failure is a finding, and the rest goes on. */
  async run(
    group: Check['group'],
    name: string,
    work: () => Outcome | Promise<Outcome>,
  ): Promise<void> {
    let check: Check;
    try {
      const { state = 'ok', detail, data = null } = await work();
      check = { group, name, state, detail, code: null, data };
    } catch (error) {
      if (hasCode(error, 'interrupted')) throw error;
      const code = error instanceof MftshError ? error.code : null;
      check = { group, name, state: stateOf(error), detail: messageOf(error), code, data: null };
    }
    this.checks.push(check);
    this.#onCheck(check);
  }
}

function stateOf(error: unknown): CheckState {
  if (hasCode(error, 'permission')) return 'skipped';
  const isAbsent = hasCode(
    error,
    'unsupported',
    'no-public-mechanism',
    'missing-dependency',
    'recovery-mode',
    'firmware-refused',
  );
  return isAbsent ? 'unavailable' : 'failed';
}

// Which messages firmware emits. Sources: register MTIM, and mstflint tools_layouts/icmd_layouts.h.
import {
  type Chip,
  type Context,
  type Holding,
  IcmdOpcode,
  MTIM,
  MftshError,
  RegisterStatus,
  getRegister,
  hasCode,
  setRegister,
  toBytes,
  traceClasses,
} from '../contract/index.js';

export const LEVELS = ['debug', 'info', 'warning', 'error'] as const;

interface Setting {
  readonly mask: number;
  readonly level: number;
}

export interface MaskChange extends Holding {
  apply(): void;
  /** False where the earlier mask cannot be read, so that 0 is put back instead. */
  readonly restoresExactly: boolean;
}

export function maskOf(chip: Chip, classes: number | readonly string[]): number {
  if (typeof classes === 'number') return classes;
  const known = traceClasses(chip);
  return classes.reduce((mask, name) => {
    const bit = known.findIndex((each) => each.toUpperCase() === name.toUpperCase());
    if (bit !== -1) return (mask | (1 << bit)) >>> 0;
    throw new MftshError('bad-argument', `${chip.name} has no trace class "${name}"`, {
      hint: `Choose from: ${known.join(', ')}.`,
    });
  }, 0);
}

function currentSetting(context: Context): Setting | undefined {
  try {
    const { log_bit_mask, log_level } = getRegister(context.need('registers'), MTIM);
    return { mask: log_bit_mask, level: log_level };
  } catch (error) {
    const refused = hasCode(error, 'firmware-refused');
    if (refused && error.status === RegisterStatus.unsupportedRegister) return undefined;
    throw error;
  }
}

/** What `wanted` leaves out stays as it is. Releasing the change undoes it. */
export function planMaskChange(
  context: Context,
  wanted: { mask: number | undefined; level: number | undefined },
): MaskChange {
  const found = currentSetting(context);
  const before = found ?? { mask: 0, level: 0 };
  function set({ mask, level }: Setting): void {
    if (found) {
      setRegister(context.need('registers'), MTIM, { log_bit_mask: mask, log_level: level });
    } else {
      const input = toBytes([mask, level, 0, 0]);
      context.need('icmd').send({ opcode: IcmdOpcode.setTrace, input, outputBytes: 0 });
    }
  }
  return {
    kind: 'resource',
    what: `the trace mask of ${context.device.name}`,
    restoresExactly: found !== undefined,
    apply: () => set({ mask: wanted.mask ?? before.mask, level: wanted.level ?? before.level }),
    release: () => set(before),
  };
}

// Which messages firmware emits. Sources: register MTIM, and mstflint tools_layouts/icmd_layouts.h.
import {
  type Chip,
  type Context,
  type Holding,
  IcmdOpcode,
  MTIM,
  MftshError,
  RegisterStatus,
  type ValueType,
  getRegister,
  isRefusal,
  hold,
  releaseAfter,
  setRegister,
  toBytes,
  traceClasses,
  types,
  undosChanged,
  uninterrupted,
  withNearest,
} from '../../contract/index.js';

export const LEVELS = ['debug', 'info', 'warning', 'error'] as const;
export type Classes = number | readonly string[];
export type Level = number | (typeof LEVELS)[number];

export const classNamesIn = (text: string): string[] => text.split(/[+,]/);

export const classesType: ValueType<Classes> = {
  ...types.either(types.dword, types.list(types.text, 32)),
  convert: (given) =>
    typeof given === 'string' && /^[a-z]/i.test(given)
      ? classNamesIn(given)
      : types.dword.convert(given),
};
export const levelType = types.either(types.oneOf(LEVELS), types.integer(0, LEVELS.length - 1));

export interface Setting {
  readonly mask: number;
  readonly level: number;
}

interface MaskState {
  readonly mask: number | null;
  readonly classes: string[] | null;
  readonly level: string | null;
}

export interface Borrowed {
  readonly holding: Holding;
  /** False where the earlier mask cannot be read, so that 0 is put back instead. */
  readonly restoresExactly: boolean;
  /** Firmware may have forgotten it when the driver restarted. */
  applyAgain(): void;
}

const SILENT: Setting = { mask: 0, level: 0 };

function maskOf(chip: Chip, classes: Classes): number {
  if (typeof classes === 'number') return classes;
  const known = traceClasses(chip);
  return classes.reduce((mask, name) => {
    const bit = known.findIndex((each) => each.toUpperCase() === name.toUpperCase());
    if (bit !== -1) return (mask | (1 << bit)) >>> 0;
    throw new MftshError('bad-argument', `${chip.name} has no trace class "${name}"`, {
      hint: withNearest(name, known, `Choose from: ${known.join(', ')}.`),
    });
  }, 0);
}

export function wantedSetting(chip: Chip, classes?: Classes, level?: Level): Partial<Setting> {
  return {
    ...(classes !== undefined && { mask: maskOf(chip, classes) }),
    ...(level !== undefined && {
      level: typeof level === 'number' ? level : LEVELS.indexOf(level),
    }),
  };
}

/** Undefined if this firmware lacks MTIM: the older command has no query. */
function readSetting(context: Context): Setting | undefined {
  try {
    const { log_bit_mask, log_level } = getRegister(context.need('registers'), MTIM);
    return { mask: log_bit_mask, level: log_level };
  } catch (error) {
    if (isRefusal(error, RegisterStatus.unsupportedRegister)) return undefined;
    throw error;
  }
}

function writeSetting(context: Context, hasMtim: boolean, { mask, level }: Setting): void {
  if (hasMtim) {
    setRegister(context.need('registers'), MTIM, { log_bit_mask: mask, log_level: level });
  } else {
    const input = toBytes([mask, level, 0, 0]);
    context.need('icmd').send({ opcode: IcmdOpcode.setTrace, input, outputBytes: 0 });
  }
}

interface Loan {
  readonly hasMtim: boolean;
  /** What is put back when the last stream ends. */
  base: Setting;
  readonly wanted: Set<Partial<Setting>>;
}

/** By device name. Streams on one card may overlap, and end in any order. */
const loans = new Map<string, Loan>();

function combined({ base, wanted }: Loan): Setting {
  const masks = [...wanted].flatMap(({ mask }) => mask ?? []);
  const levels = [...wanted].flatMap(({ level }) => level ?? []);
  return {
    mask: masks.length > 0 ? masks.reduce((all, each) => (all | each) >>> 0) : base.mask,
    level: levels.length > 0 ? Math.min(...levels) : base.level,
  };
}

function newLoan(context: Context): Loan {
  const found = readSetting(context);
  return { hasMtim: found !== undefined, base: found ?? SILENT, wanted: new Set() };
}

/** Applies `wanted` until the holding is released. What it leaves out stays as it is. */
export function borrowSetting(context: Context, wanted: Partial<Setting>): Borrowed {
  const device = context.device.name;
  context.beforeChange();
  const loan = loans.get(device) ?? newLoan(context);
  const apply = (): void => writeSetting(context, loan.hasMtim, combined(loan));
  const holding: Holding = {
    kind: 'resource',
    what: `the trace mask of ${device}`,
    get undo() {
      const { mask, level } = loan.base;
      return { device, object: 'trace', operation: 'mask', args: [mask, level] };
    },
    release(): void {
      loan.wanted.delete(wanted);
      if (loan.wanted.size === 0) loans.delete(device);
      apply();
    },
  };
  hold(holding);
  loans.set(device, loan);
  loan.wanted.add(wanted);
  try {
    apply();
  } catch (error) {
    releaseAfter(error, holding);
  }
  return { holding, restoresExactly: loan.hasMtim, applyAgain: () => uninterrupted(apply) };
}

function describe(chip: Chip, setting: Setting | undefined): MaskState {
  if (!setting) return { mask: null, classes: null, level: null };
  const { mask, level } = setting;
  const classes = traceClasses(chip).filter((_, bit) => (mask >>> bit) & 1);
  return { mask, classes, level: LEVELS[level] ?? String(level) };
}

/** With no classes and no level, it only reads. */
export function lastingSetting(context: Context, classes?: Classes, level?: Level): MaskState {
  const { chip } = context.identity();
  if (chip.image === 'FS2') {
    throw new MftshError('no-public-mechanism', `no public mechanism sets a ${chip.name} mask`);
  }
  const wanted = wantedSetting(chip, classes, level);
  if ((classes ?? level) === undefined) return describe(chip, readSetting(context));
  context.authorize('write', 'leaving a trace mask set');
  const loan = loans.get(context.device.name) ?? newLoan(context);
  loan.base = { ...loan.base, ...wanted };
  if (loan.wanted.size > 0) undosChanged();
  writeSetting(context, loan.hasMtim, combined(loan));
  return describe(chip, combined(loan));
}

/** As one user saw on a ConnectX-5. */
export function floodsTheRing(chip: Chip, { mask = 0, level = 0 }: Partial<Setting>): boolean {
  const noisy = chip.kind === 'adapter' ? maskOf(chip, ['CMD_IF', 'ICMD']) : 0;
  return noisy !== 0 && level === 0 && (mask & noisy) === noisy;
}

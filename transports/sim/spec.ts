// The name of a simulated card: sim:MODEL[,OPTION=VALUE]...
import { CHIPS, type Chip } from '../core/chips.js';
import { MftshError } from '../core/errors.js';
import { FLASH_PART_NAMES } from '../core/flash-parts.js';
import { withNearest } from '../core/nearest.js';
import { expandHome } from '../core/user-folders.js';

export const FAULTS = [
  'slow-flag',
  'stuck-flag',
  'stuck-semaphore',
  'stuck-command-semaphore',
  'stuck-flash-semaphore',
  'dead-firmware',
  'not-ready',
  'secure-host',
  'unknown-chip',
  'no-flash',
  'flash-on-hold',
  'slow-flash',
  'busy-update',
  'reset-pending',
  'timestamp',
  'restless',
  'idle-ports',
  'no-injection',
  'no-resource-dump',
  'no-mcg-command',
  'mcg-loop',
  'managed-steering',
  'trace-flood',
  'trace-loss',
  'no-cage-map',
  'no-cage-state',
] as const;
export type Fault = (typeof FAULTS)[number];

const GATEWAYS = ['vsec', 'old', 'write-only', 'idle-vsec'] as const;

const UPDATE_METHODS = ['legacy', 'mcc', 'secure'] as const;

const CAGE_CONTENTS = [
  'qsfp',
  'cmis',
  'dac',
  'sfp',
  'copper-sfp',
  'aliased',
  'empty',
  'disabled',
  'stuck',
  'mute',
  'hot',
] as const;
export type CageContents = (typeof CAGE_CONTENTS)[number];

/** What firmware does with an I2C address, which no source tells. */
const MCIA_HABITS = [
  'exact',
  'i2c-error',
  'ignore',
  'low-bit',
  'zeros',
  'ones',
  'unfilled',
  'bad-parameter',
  'no-answer',
  'busy',
] as const;
export type MciaHabit = (typeof MCIA_HABITS)[number];

interface FlashSpec {
  readonly part: string | undefined;
  readonly banks: number;
  readonly bankBytes: number | undefined;
  /** The first status register of each part, which holds its write protection. */
  readonly status: number;
  readonly cutAtStep: number;
  readonly wornAddress: number;
}

export interface CardSpec {
  /** The canonical name, options included. */
  readonly name: string;
  readonly model: string;
  readonly chip: Chip;
  readonly recovery: boolean;
  readonly gateway: (typeof GATEWAYS)[number];
  /** Undefined leaves it to the rig: the BAR is live in process, and absent under `sim exec`. */
  readonly bar: boolean | undefined;
  readonly flashFile: string | undefined;
  readonly flash: FlashSpec;
  /** These three shape the default image. */
  readonly version: readonly [number, number, number] | undefined;
  readonly psid: string | undefined;
  readonly update: (typeof UPDATE_METHODS)[number];
  readonly stateFolder: string | undefined;
  readonly celsius: number;
  /** From cage 0. A cage that is left out has its usual module. */
  readonly cages: readonly CageContents[];
  /** The cage of each port, from port 1. Null is none. */
  readonly cageMap: readonly (number | null)[];
  readonly mcia: MciaHabit;
  readonly faults: ReadonlySet<Fault>;
  /** The card vanishes after this many accesses. */
  readonly unplugAfter: number;
}

export const SIM_PREFIX = 'sim:';
const RECOVERY_SUFFIX = '-recovery';
export const DEFAULT_LAB = ['cx5', 'cx3pro', 'spectrum2', 'cx7', 'cx5-recovery'].map(
  (model) => SIM_PREFIX + model,
);

/** The simulator cannot stand in for a chip whose flash gateway is unpublished. */
export const MODELLED_CHIPS = CHIPS.filter((chip) => chip.flash.layout !== null);
const OPTIONS =
  'flash state gateway bar temp fault unplug fw psid update part size banks protect worn cut cages cagemap mcia'.split(
    ' ',
  );

const modelNames = (): string[] =>
  MODELLED_CHIPS.flatMap(({ key, recoveryIds }) =>
    recoveryIds.length > 0 ? [key, key + RECOVERY_SUFFIX] : key,
  );

/** `names` are what `typed` may be a slip for, where the choices are shown in another form. */
function refuse(
  name: string,
  problem: string,
  choices: readonly string[],
  typed: string,
  names = choices,
): never {
  throw new MftshError('bad-argument', `${name}: ${problem}`, {
    hint: withNearest(typed, names, `Choose from: ${choices.join(', ')}.`),
  });
}

function parseOptions(name: string, texts: string[]): Map<string, string> {
  const options = new Map<string, string>();
  for (const text of texts) {
    const [, key = text, value] = /^([^=]*)=(.+)$/s.exec(text) ?? [];
    if (!OPTIONS.includes(key) || value === undefined || options.has(key)) {
      const choices = OPTIONS.map((option) => `${option}=...`);
      refuse(
        name,
        `"${text}" is not an option with a value, given once`,
        choices,
        key,
        OPTIONS.includes(key) ? [] : OPTIONS,
      );
    }
    options.set(key, value);
  }
  return options;
}

export function parseSpec(name: string): CardSpec {
  const [model = '', ...optionTexts] = name.replace(/^sim:/, '').split(',');
  const options = parseOptions(name, optionTexts);

  function oneOf<Choice extends string>(
    key: string,
    text: string,
    from: readonly Choice[],
  ): Choice {
    return (
      from.find((each) => each === text) ??
      refuse(name, `no ${key} is called "${text}"`, from, text)
    );
  }

  function numberOption(key: string, fallback: number, least: number, most: number): number {
    const value = Number(options.get(key) ?? fallback);
    if (value >= least && value <= most) return value;
    throw new MftshError('bad-argument', `${name}: ${key} must be from ${least} to ${most}`);
  }

  function wholeOption(key: string, fallback: number, least: number, most: number): number {
    const value = numberOption(key, fallback, least, most);
    if (Number.isInteger(value) || value === fallback) return value;
    throw new MftshError('bad-argument', `${name}: ${key} must be a whole number`);
  }

  function textOption(key: string, form: RegExp, expected: string): string | undefined {
    const text = options.get(key);
    if (text === undefined || form.test(text)) return text;
    throw new MftshError('bad-argument', `${name}: ${key} must be ${expected}`);
  }

  function pathOption(key: string): string | undefined {
    const path = options.get(key);
    return path === undefined ? undefined : expandHome(path);
  }

  const recovery = model.endsWith(RECOVERY_SUFFIX);
  const key = recovery ? model.slice(0, -RECOVERY_SUFFIX.length) : model;
  const candidates = MODELLED_CHIPS.filter((chip) => !recovery || chip.recoveryIds.length > 0);
  const chip =
    candidates.find((each) => each.key === key) ??
    refuse(
      name,
      `no model is called "${model}"`,
      candidates.map((each) => each.key + (recovery ? RECOVERY_SUFFIX : '')),
      model,
      modelNames(),
    );
  const gateways = chip.image === 'FS2' ? GATEWAYS.slice(1) : GATEWAYS;
  const bar = options.get('bar');
  const faults = options.get('fault')?.split('+') ?? [];
  const [major, minor = 0, subMinor = 0] =
    textOption('fw', /^\d{1,2}\.\d{1,4}\.\d{1,4}$/, 'a version, such as 16.35.2000')
      ?.split('.')
      .map(Number) ?? [];
  const [part, size] = [
    options.get('part'),
    textOption('size', /^(1|2|4|8|16|32)$/, 'a power of two of MiB'),
  ];
  const cages = textOption('cages', /^[^+]+(\+[^+]+)?$/, 'one or two kinds, such as sfp+empty');
  const cageMap = textOption('cagemap', /^(0|1|none)\+(0|1|none)$/, 'two of 0, 1 and none, as 1+0');
  const methods = chip.image === 'FS2' ? UPDATE_METHODS.slice(0, 1) : UPDATE_METHODS;
  return {
    name: SIM_PREFIX + [model, ...optionTexts].join(','),
    model,
    chip,
    recovery,
    gateway: oneOf('gateway', options.get('gateway') ?? gateways[0], gateways),
    bar: bar === undefined ? undefined : oneOf('bar setting', bar, ['on', 'off']) === 'on',
    flashFile: pathOption('flash'),
    flash: {
      part: part && oneOf('part', part, FLASH_PART_NAMES),
      banks: Number(oneOf('number of banks', options.get('banks') ?? '1', ['1', '2', '4'])),
      bankBytes: size === undefined ? undefined : Number(size) << 20,
      status: wholeOption('protect', 0, 0, 0xfc),
      cutAtStep: wholeOption('cut', Infinity, 1, Infinity),
      wornAddress: wholeOption('worn', Infinity, 0, Infinity),
    },
    version: major === undefined ? undefined : [major, minor, subMinor],
    psid: textOption('psid', /^\w{1,16}$/, 'up to 16 letters and digits'),
    update: oneOf(
      'update method',
      options.get('update') ?? (chip.image === 'FS4' ? 'mcc' : 'legacy'),
      methods,
    ),
    stateFolder: pathOption('state'),
    celsius: numberOption('temp', chip.kind === 'adapter' ? 47 : 54, -273, 4095),
    cages: cages?.split('+').map((each) => oneOf('kind of cage', each, CAGE_CONTENTS)) ?? [],
    cageMap: (cageMap ?? '0+1').split('+').map((each) => (each === 'none' ? null : Number(each))),
    mcia: oneOf('MCIA habit', options.get('mcia') ?? 'exact', MCIA_HABITS),
    faults: new Set(faults.map((fault) => oneOf('fault', fault, FAULTS))),
    unplugAfter: numberOption('unplug', Infinity, 0, Infinity),
  };
}

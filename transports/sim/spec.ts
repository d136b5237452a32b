// The name of a simulated card: sim:MODEL[,OPTION=VALUE]...
import { CHIPS, type Chip } from '../core/chips.js';
import { MftshError } from '../core/errors.js';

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
  'restless',
  'idle-ports',
  'no-injection',
  'no-resource-dump',
  'no-mcg-command',
  'mcg-loop',
  'managed-steering',
  'trace-flood',
  'trace-loss',
] as const;
export type Fault = (typeof FAULTS)[number];

const GATEWAYS = ['vsec', 'old', 'write-only'] as const;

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
  readonly stateFolder: string | undefined;
  readonly celsius: number;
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
const OPTIONS = ['flash', 'state', 'gateway', 'bar', 'temp', 'fault', 'unplug'];

function refuse(name: string, problem: string, choices: readonly string[]): never {
  throw new MftshError('bad-argument', `${name}: ${problem}`, {
    hint: `Choose from: ${choices.join(', ')}.`,
  });
}

function parseOptions(name: string, texts: string[]): Map<string, string> {
  const options = new Map<string, string>();
  for (const text of texts) {
    const [, key = text, value] = /^([^=]*)=(.+)$/s.exec(text) ?? [];
    if (!OPTIONS.includes(key) || value === undefined || options.has(key)) {
      const choices = OPTIONS.map((option) => `${option}=...`);
      refuse(name, `"${text}" is not an option with a value, given once`, choices);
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
      from.find((each) => each === text) ?? refuse(name, `no ${key} is called "${text}"`, from)
    );
  }

  function numberOption(key: string, fallback: number, least: number, most: number): number {
    const value = Number(options.get(key) ?? fallback);
    if (value >= least && value <= most) return value;
    throw new MftshError('bad-argument', `${name}: ${key} must be from ${least} to ${most}`);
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
    );
  const gateways = chip.image === 'FS2' ? GATEWAYS.slice(1) : GATEWAYS;
  const bar = options.get('bar');
  const faults = options.get('fault')?.split('+') ?? [];
  return {
    name: SIM_PREFIX + [model, ...optionTexts].join(','),
    model,
    chip,
    recovery,
    gateway: oneOf('gateway', options.get('gateway') ?? gateways[0], gateways),
    bar: bar === undefined ? undefined : oneOf('bar setting', bar, ['on', 'off']) === 'on',
    flashFile: options.get('flash'),
    stateFolder: options.get('state'),
    celsius: numberOption('temp', chip.kind === 'adapter' ? 47 : 54, -273, 4095),
    faults: new Set(faults.map((fault) => oneOf('fault', fault, FAULTS))),
    unplugAfter: numberOption('unplug', Infinity, 0, Infinity),
  };
}

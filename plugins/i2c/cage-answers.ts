// What the answers to probes show. No source says what firmware does with an address other than a
// module's own, so an answer counts only once the other addresses show that firmware can say no.
import { MODULE_MEMORY } from '../contract/index.js';

/** The first two bytes at an address, or why there are none. */
export type Answer = Buffer | 'silent' | 'refused';

export interface ModuleAnswers {
  /** At 0x50. */
  readonly own: Buffer;
  /** At 0x51. */
  readonly diagnostics: Answer;
}

export const ADDRESSINGS = [
  'honoured',
  'no-other-answer',
  'ignored',
  'failures-hidden',
  'limited',
] as const;
/** How firmware treats the addresses beyond 0x50 and 0x51. */
export type Addressing = (typeof ADDRESSINGS)[number];

/** A request's data area holds this, so that bytes which firmware never filled in can be told. */
export const UNFILLED = Buffer.of(0xa5, 0x5a);
const BLANKS = [UNFILLED, Buffer.of(0, 0), Buffer.of(0xff, 0xff)];

export const isModuleAddress = (address: number): boolean =>
  address === MODULE_MEMORY.address || address === MODULE_MEMORY.diagnosticsAddress;

export const hasBytes = (answer: Answer): answer is Buffer => typeof answer !== 'string';

/** What a failed transfer might leave. A real part may hold the same. */
export const isBlank = (bytes: Buffer): boolean => BLANKS.some((blank) => blank.equals(bytes));

/** Whether these may be the module's bytes, seen at an address that is not theirs. */
export function isEcho(address: number, bytes: Buffer, module: ModuleAnswers): boolean {
  const { own, diagnostics } = module;
  const mayBeDiagnostics = address % 2 === 1 && !isModuleAddress(address);
  return (
    bytes.equals(own) || (mayBeDiagnostics && hasBytes(diagnostics) && bytes.equals(diagnostics))
  );
}

/** No cage has a part at half of its addresses. */
export function judge(others: ReadonlyMap<number, Answer>, module: ModuleAnswers): Addressing {
  const answered = [...others].filter((entry): entry is [number, Buffer] => hasBytes(entry[1]));
  const echoes = answered.filter(
    ([address, bytes]) => !isBlank(bytes) && isEcho(address, bytes, module),
  );
  // Firmware that keeps only the lowest bit answers at every even address, and perhaps no odd one.
  if (echoes.length * 3 > others.size) return 'ignored';
  if (answered.length * 2 >= others.size) return 'failures-hidden';
  const refused = [...others.values()].filter((answer) => answer === 'refused');
  if (refused.length * 2 >= others.size) return 'limited';
  return answered.length > 0 ? 'honoured' : 'no-other-answer';
}

/** Whether success from this firmware says nothing about the address that was asked for. */
export const misleads = (addressing: Addressing): boolean =>
  addressing === 'ignored' || addressing === 'failures-hidden';

/** Whether an address that a scan leaves out is known to have given no answer. */
export const wasSilent = (address: number, addressing: Addressing): boolean =>
  addressing === 'limited' ? isModuleAddress(address) : !misleads(addressing);

/** Each completes "firmware ...". */
export const FIRMWARE_HABITS: Partial<Record<Addressing, string>> = {
  ignored: "ignores the I2C address, and gives the module's bytes at other addresses",
  'failures-hidden': 'reports success at addresses where nothing answers',
  limited: "refuses addresses other than the module's own",
};

// Ctrl-C and time limits can end JavaScript without running `finally`, so whatever must be given
// back is listed here, and the host empties the list after each interruption and at exit.
import { MftshError, hasCode, messageOf } from './errors.js';
import { dropShield, uninterrupted } from './interruption.js';

/** How another process can give a resource back: an empty folder to remove, or an operation. */
export type Undo =
  | { readonly folder: string }
  | {
      readonly device: string;
      readonly object: string;
      readonly operation: string;
      readonly args: unknown[];
    };

export interface Holding {
  /** A lock lasts for one synchronous call. A resource, such as a trace mask, may outlive a line. */
  readonly kind: 'lock' | 'resource';
  readonly what: string;
  readonly undo?: Undo;
  /** While it is listed, output that cannot be written does not end the process. */
  readonly mustFinish?: boolean;
  /** Must be harmless if the thing was never obtained, or was given back already. */
  release(): void;
}

const holdings: Holding[] = [];
let undoListener: ((undos: Undo[]) => void) | undefined;

/** Hears of every change, for a supervisor that tidies up should this process crash. */
export function reportUndos(listener: (undos: Undo[]) => void): void {
  undoListener = listener;
}

export function undosNow(): Undo[] {
  return holdings.flatMap(({ undo }) => undo ?? []);
}

/** Call it after changing the `undo` of a listed holding. */
export function undosChanged(): void {
  undoListener?.(undosNow());
}

/** List a holding before trying to obtain it, so that no moment is left uncovered. */
export function hold(holding: Holding): void {
  holdings.push(holding);
  if (holding.undo) undosChanged();
}

/** Unlists a holding that its owner has given back by other means. */
export function forget(holding: Holding): void {
  const index = holdings.lastIndexOf(holding);
  if (index === -1) return;
  if (index === holdings.length - 1) holdings.pop();
  else holdings.splice(index, 1);
  if (holding.undo) undosChanged();
}

/** One failed access must not leave a lock held for good. */
function releaseOrRetry(holding: Holding): void {
  try {
    holding.release();
  } catch (error) {
    if (!hasCode(error, 'io', 'timeout')) throw error;
    holding.release();
  }
}

export function release(holding: Holding): void {
  if (!holdings.includes(holding)) return;
  try {
    uninterrupted(() => releaseOrRetry(holding));
  } finally {
    forget(holding);
  }
}

/** Releases after `failure`, which stays the error reported unless the holding is now stuck. */
export function releaseAfter(failure: unknown, holding: Holding): never {
  try {
    release(holding);
  } catch (error) {
    if (failure instanceof MftshError && !hasCode(error, 'device-lost', failure.code)) {
      failure.message += `; ${holding.what} may still be held (${messageOf(error)})`;
    }
  }
  throw failure;
}

/** Lists a holding and takes it. If `take` fails, it is given back. */
export function obtain(holding: Holding, take: () => void): Holding {
  hold(holding);
  try {
    take();
  } catch (error) {
    releaseAfter(error, holding);
  }
  return holding;
}

export function whileHolding<Result>(holding: Holding, work: () => Result): Result {
  hold(holding);
  return thenRelease(holding, work);
}

export function thenRelease<Result>(holding: Holding, work: () => Result): Result {
  let result: Result;
  try {
    result = work();
  } catch (error) {
    releaseAfter(error, holding);
  }
  release(holding);
  return result;
}

function releaseKind(kind: Holding['kind']): string[] {
  const failures: string[] = [];
  // Newest first: an outer lock is released through the gateway, which must be free by then.
  for (const holding of holdings.filter((each) => each.kind === kind).reverse()) {
    try {
      release(holding);
    } catch (error) {
      failures.push(`could not release ${holding.what}: ${messageOf(error)}`);
    }
  }
  return failures;
}

/** Returns a message for each lock that could not be released. */
export function releaseLocks(): string[] {
  dropShield();
  return releaseKind('lock');
}

export function releaseEverything(): string[] {
  return [...releaseLocks(), ...releaseKind('resource')];
}

export function somethingMustFinish(): boolean {
  return holdings.some(({ mustFinish }) => mustFinish);
}

export function heldNow(): string[] {
  return holdings.map((holding) => holding.what);
}

// The locks that keep two writers off one flash. Source: mstflint tools_res_mgmt/tools_res_mgmt.c.
import {
  ClaimKind,
  type Context,
  Deadline,
  FLASH_PROGRAMMING_SEMAPHORE,
  type Holding,
  LOCK_TIMEOUT_MS,
  MftshError,
  NO_CLAIM,
  Space,
  type TaskContext,
  freeStaleLocks,
  hex,
  noteClaim,
  obtain,
  read,
  release,
  releaseAfter,
  takeSemaphore,
  write,
} from '../../contract/index.js';

/** In the semaphore space of the VSEC, and in the semaphore MAD. */
const PROGRAMMING_LOCK = 0x10;
/** The shortest lease is 50 ms. */
const RENEWAL_MS = 20;

/** Releases all, newest first, even if one will not go. */
function releaseAll(held: Holding[]): void {
  const holding = held.pop();
  if (!holding) return;
  try {
    release(holding);
  } finally {
    releaseAll(held);
  }
}

function failWith(error: unknown, held: Holding[]): never {
  const holding = held.pop();
  if (!holding) throw error;
  try {
    return releaseAfter(error, holding);
  } catch {
    return failWith(error, held);
  }
}

export function whileHoldingAll<Result>(work: (held: Holding[]) => Result): Result {
  const held: Holding[] = [];
  let result: Result;
  try {
    result = work(held);
  } catch (error) {
    failWith(error, held);
  }
  releaseAll(held);
  return result;
}

/** The same across awaits. Cancelling lets go at once, since the task may never run again. */
export async function whileTaskHolds<Result>(
  { signal }: TaskContext,
  work: (held: Holding[]) => Promise<Result>,
): Promise<Result> {
  const held: Holding[] = [];
  const letGo = (): void => {
    try {
      releaseAll(held);
    } catch (error) {
      if (!(error instanceof MftshError)) throw error;
    }
  };
  signal.addEventListener('abort', letGo);
  let result: Result;
  try {
    result = await work(held);
  } catch (error) {
    failWith(error, held);
  } finally {
    signal.removeEventListener('abort', letGo);
  }
  releaseAll(held);
  return result;
}

function takeKeyedLock(context: Context): Holding {
  const cr = context.need('cr');
  const { name } = context.device;
  const owner = read(PROGRAMMING_LOCK, 1, Space.semaphores);
  const claim = { kind: ClaimKind.key, address: PROGRAMMING_LOCK, value: process.pid };
  let mayBeOurs = false;
  let withdraw = NO_CLAIM;
  const free = (): void => {
    if (mayBeOurs && cr.run([owner])[0] === process.pid)
      cr.run([write(PROGRAMMING_LOCK, 0, Space.semaphores)]);
    withdraw();
  };
  return obtain(
    { kind: 'resource', what: `the flash programming lock of ${name}`, release: free },
    () => {
      const deadline = new Deadline(LOCK_TIMEOUT_MS, 20);
      for (;;) {
        // Another burn in this process has our key too, so the lock must be seen free first.
        let [key = 0] = cr.run([owner]);
        mayBeOurs = key === 0;
        if (mayBeOurs) withdraw = noteClaim(name, claim);
        if (mayBeOurs)
          [key = 0] = cr.run([write(PROGRAMMING_LOCK, process.pid, Space.semaphores), owner]);
        if (mayBeOurs && key === process.pid) return;
        if (deadline.wait() || freeStaleLocks(name)) continue;
        throw new MftshError(
          'semaphore-held',
          `the flash programming lock of ${name} (${hex(PROGRAMMING_LOCK)}) is held with key ${key}`,
          {
            hint: `The key is usually a process id. If that process is gone: "mftsh flint -d ${name} -clear_semaphore".`,
          },
        );
      }
    },
  );
}

const hasKeyedLocks = (context: Context): boolean =>
  context.offers('cr') && context.need('cr').hasSpace(Space.semaphores);

/** Returns what must be called between writes, to keep a lease alive. */
export function lockProgramming(
  context: Context,
  throughFirmware: boolean,
  held: Holding[],
): () => void {
  const { name } = context.device;
  if (context.identity().chip.commands === 'toolsHcr') {
    held.push(takeSemaphore(name, context.need('cr'), FLASH_PROGRAMMING_SEMAPHORE, 'resource'));
  } else if (throughFirmware && context.offers('fabricNode')) {
    const node = context.need('fabricNode');
    let renewed = -Infinity;
    const renew = (): void => {
      if (performance.now() - renewed > RENEWAL_MS)
        renewed = node.lease(PROGRAMMING_LOCK) ? performance.now() : Infinity;
    };
    const end = (): void => node.endLease(PROGRAMMING_LOCK);
    held.push(
      obtain(
        { kind: 'resource', what: `the flash programming lease of ${name}`, release: end },
        renew,
      ),
    );
    return renew;
  } else if (throughFirmware && hasKeyedLocks(context)) {
    held.push(takeKeyedLock(context));
  }
  return () => undefined;
}

/** Frees it whoever holds it. */
export function clearProgrammingLock(context: Context): void {
  if (context.identity().chip.commands === 'toolsHcr')
    context.need('cr').write(FLASH_PROGRAMMING_SEMAPHORE.address, 0);
  else if (hasKeyedLocks(context))
    context.need('cr').run([write(PROGRAMMING_LOCK, 0, Space.semaphores)]);
}

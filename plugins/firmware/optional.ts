import { RegisterStatus, hasCode, isRefusal } from '../contract/index.js';

/**
 * For a register that mstflint goes on without, however it is refused. No source says which status
 * firmware gives for such a thing as a version that is not pending.
 */
export function unlessDeclined<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (hasCode(error, 'firmware-refused') && !isRefusal(error, RegisterStatus.busy))
      return undefined;
    throw error;
  }
}

// Everything that a plugin may use. Built-in plugins import nothing else of mftsh.
export type * from './backends.js';
export * from './command-line.js';
export * from './device.js';
export * from './operation.js';
export { type Parameter, type ValueOf, type ValueType, taskOptions, types } from './parameters.js';
export * from './plugin.js';
export type * from './view.js';

export {
  type Batch,
  MAX_BATCH_DWORDS,
  type Step,
  poll,
  read,
  write,
} from '../../transports/core/batch.js';
export * from '../../transports/core/bits.js';
export { CHIPS, type Chip, type FlashFacts } from '../../transports/core/chips.js';
export { type ErrorCode, MftshError, hasCode } from '../../transports/core/errors.js';
export * from '../../transports/core/flash-gateway-layouts.js';
export {
  type Holding,
  hold,
  release,
  releaseAfter,
  whileHolding,
} from '../../transports/core/holdings.js';
export { IcmdOpcode } from '../../transports/core/icmd.js';
export { RegisterStatus } from '../../transports/core/register-framing.js';
export * from '../../transports/core/register-layout.js';
export * from '../../transports/core/registers.js';
export {
  type CrSemaphore,
  flashSemaphore,
  withSemaphore,
} from '../../transports/core/semaphores.js';
export * from '../../transports/core/spaces.js';
export type * from '../../transports/core/target.js';
export * from '../../transports/core/trace-classes.js';
export type * from '../../transports/core/transport.js';
export { readUserFile, readUserText } from '../../transports/file/read-file.js';

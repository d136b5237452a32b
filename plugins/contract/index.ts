// Everything that a plugin may use. Built-in plugins import nothing else of mftsh.
export type * from './backends.js';
export * from './command-line.js';
export * from './device.js';
export * from './operation.js';
export { type Parameter, type ValueOf, type ValueType, taskOptions, types } from './parameters.js';
export * from './plugin.js';
export * from './support.js';
export type * from './trace-event.js';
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
export { sleepSync } from '../../transports/core/deadline.js';
export { type ErrorCode, MftshError, hasCode, messageOf } from '../../transports/core/errors.js';
export * from '../../transports/core/flash-gateway-layouts.js';
export {
  type Holding,
  forget,
  hold,
  release,
  releaseAfter,
  whileHolding,
} from '../../transports/core/holdings.js';
export { IcmdOpcode } from '../../transports/core/icmd.js';
export {
  RegisterStatus,
  isRefusal,
  unlessRefused,
} from '../../transports/core/register-framing.js';
export * from '../../transports/core/port-registers.js';
export * from '../../transports/core/register-layout.js';
export * from '../../transports/core/registers.js';
export * from '../../transports/core/resource-dump.js';
export { safeLine } from '../../transports/core/safe-text.js';
export {
  type CrSemaphore,
  flashSemaphore,
  withSemaphore,
} from '../../transports/core/semaphores.js';
export * from '../../transports/core/spaces.js';
export type * from '../../transports/core/target.js';
export { HCR, HcrOpcode } from '../../transports/core/tools-hcr.js';
export * from '../../transports/core/trace-classes.js';
export type * from '../../transports/core/transport.js';
export { vendorFolders } from '../../transports/core/vendor-data.js';
export * from '../../transports/file/added-devices.js';
export { cached } from '../../transports/file/cache.js';
export { CrImage, MAX_DUMP_DWORDS } from '../../transports/file/cr-image.js';
export { dumpTransport, imageOf, loadDump } from '../../transports/file/dump-target.js';
export { chunksOf, lineGroupsOf } from '../../transports/file/lines.js';
export { NewFile, unusedName, writeWhole } from '../../transports/file/new-file.js';
export {
  decoderFor,
  readJson,
  readUserFile,
  readUserText,
} from '../../transports/file/read-file.js';
export { replaceFile } from '../../transports/file/replace-file.js';
export { SNAPSHOT_EXTENSION, SnapshotWriter } from '../../transports/file/snapshot.js';
export { readToml } from '../../transports/file/toml.js';

// Everything that a plugin may use. Built-in plugins import nothing else of mftsh.
export type * from './backends.js';
export * from './command-line.js';
export * from './device.js';
export * from './operation.js';
export { type Parameter, type ValueOf, type ValueType, taskOptions, types } from './parameters.js';
export * from './plugin.js';
export { numberIn, sizeIn, timeIn } from './quantities.js';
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
export { endUnfinishedProgram } from '../../transports/core/chip-select.js';
export { ClaimKind, NO_CLAIM, freeStaleLocks, noteClaim } from '../../transports/core/claims.js';
export { isConservative } from '../../transports/core/conservative.js';
export { Deadline, LOCK_TIMEOUT_MS, sleepSync } from '../../transports/core/deadline.js';
export { type ErrorCode, MftshError, hasCode, messageOf } from '../../transports/core/errors.js';
export * from '../../transports/core/flash-gateway-layouts.js';
export { holdPinWrites } from '../../transports/core/flash-hold.js';
export * from '../../transports/core/flash-parts.js';
export * from '../../transports/core/flash-protection.js';
export {
  type Holding,
  forget,
  hold,
  obtain,
  release,
  releaseAfter,
  undosChanged,
  whileHolding,
} from '../../transports/core/holdings.js';
export {
  CHIP_I2C_ADDRESS,
  I2C_ADDRESSES,
  I2C_MESSAGE_BYTES,
} from '../../transports/core/i2c-bus.js';
export * from '../../transports/core/mcia.js';
export { nearestName, withNearest } from '../../transports/core/nearest.js';
export * from '../../transports/core/module-registers.js';
export { IcmdOpcode } from '../../transports/core/icmd.js';
export { ID_ADDRESS } from '../../transports/core/identity.js';
export { delay } from '../../transports/core/delay.js';
export { uninterrupted } from '../../transports/core/interruption.js';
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
  FLASH_PROGRAMMING_SEMAPHORE,
  flashSemaphore,
  takeSemaphore,
  withSemaphore,
} from '../../transports/core/semaphores.js';
export * from '../../transports/core/spaces.js';
export type * from '../../transports/core/target.js';
export { CX3_RUNNING_VERSION, HCR, HcrOpcode } from '../../transports/core/tools-hcr.js';
export * from '../../transports/core/trace-classes.js';
export { tracerChangeIn } from '../../transports/core/trace-gaps.js';
export type * from '../../transports/core/transport.js';
export * from '../../transports/core/update-registers.js';
export { expandHome, statePath } from '../../transports/core/user-folders.js';
export { vendorFolders } from '../../transports/core/vendor-data.js';
export * from '../../transports/file/added-devices.js';
export { appendWhole } from '../../transports/file/append-file.js';
export { cached } from '../../transports/file/cache.js';
export { CrImage, MAX_DUMP_DWORDS } from '../../transports/file/cr-image.js';
export { dumpTransport, imageOf, loadDump } from '../../transports/file/dump-target.js';
export * from '../../transports/file/image-crc.js';
export { chunksOf, lineGroupsOf } from '../../transports/file/lines.js';
export { NewFile, unusedName, writeWhole } from '../../transports/file/new-file.js';
export {
  decoderFor,
  readJson,
  readUserFile,
  userFileInParts,
  readUserText,
} from '../../transports/file/read-file.js';
export { replaceFile } from '../../transports/file/replace-file.js';
export { SNAPSHOT_EXTENSION, SnapshotWriter } from '../../transports/file/snapshot.js';
export { readToml } from '../../transports/file/toml.js';
export { localPort, parseLocalPort } from '../../transports/inband/local-port.js';
export * from '../../transports/remote/lazy.js';

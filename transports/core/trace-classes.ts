// Firmware trace classes in mask order. Source: mstflint tracers/fwtrace/mstfwtrace.py.
import type { Chip } from './chips.js';

const ADAPTER_CLASSES = (
  'DEBUG_INIT INIT ICM ICM_FREE_LIST HOST_MNG CMD_IF PHY_IB PHY_RX_ADAP LIBFHI PHY_COMMON ' +
  'PHY_MANAGER PWR FLR ICM_ACCESS MAD RXT_CHECKS I2C TRANSPORT FW_LL RX_ERRORS CMD_DRIVER ' +
  'PROFILING MANAGEMENT FLASH STEERING IFARM ICMD PCI DC_CLEANUP PHY_ETH VIRT'
).split(' ');

export function traceClasses({ kind }: Chip): readonly string[] {
  return kind === 'adapter' ? ADAPTER_CLASSES : ['class1', 'class2'];
}

/** Only mlx5, the driver of Connect-IB and later adapters, publishes firmware events. */
export function hasTracepoint({ kind, image }: Chip): boolean {
  return kind === 'adapter' && image !== 'FS2';
}

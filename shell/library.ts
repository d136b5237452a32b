// The package as a library: import { open } from 'mftsh'.
import { BUILT_IN_PLUGINS } from '../plugins/built-in.js';
import type { Device, DeviceEntry, Permission } from '../plugins/contract/index.js';
import { Catalog } from '../plugins/runtime/catalog.js';
import { checkPlugin } from '../plugins/runtime/plugin-shape.js';
import { Session } from '../plugins/runtime/session.js';
import { releaseEverything } from '../transports/core/holdings.js';
import { i2cTransport } from '../transports/i2c/transport.js';
import { inbandTransport } from '../transports/inband/transport.js';
import { pciTransport } from '../transports/pci/transport.js';
import { remoteTransport } from '../transports/remote/transport.js';
import { Lab, simTransport } from '../transports/sim/transport.js';
import { armSignalFlag, clearPendingSignal } from './signals.js';

export { MftshError, hex } from '../plugins/contract/index.js';

const lab = new Lab();
const transports = [
  remoteTransport,
  pciTransport,
  i2cTransport,
  inbandTransport(),
  simTransport(lab, false),
];
const session = new Session(new Catalog(BUILT_IN_PLUGINS), transports);
let guarded = false;

function cleanUp(): void {
  for (const failure of releaseEverything()) process.emitWarning(failure);
  session.close();
  lab.save();
}

/** A signal's default action could end the program with a hardware lock held. */
function guardProcess(): void {
  if (guarded) return;
  guarded = true;
  process.on('exit', cleanUp);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.prependListener(signal, function onSignal(): void {
      clearPendingSignal();
      if (process.listenerCount(signal) > 1) return;
      cleanUp();
      process.off(signal, onSignal).kill(process.pid, signal);
    });
  }
  armSignalFlag();
}

export function open(
  device: string | DeviceEntry,
  { allow = [] }: { allow?: readonly Permission[] } = {},
): Device {
  guardProcess();
  return session.open(typeof device === 'object' ? device.name : device, allow);
}

const opener =
  (name: string) =>
  (...args: unknown[]): Device => (guardProcess(), session.openWith(name, args));
export const openDump = opener('openDump');
export const openImage = opener('openImage');
export const openTrace = opener('openTrace');
export const openMulticastTable = opener('openMulticastTable');
export const openModule = opener('openModule');

export function listDevices(): DeviceEntry[] {
  return session.devices();
}

/** It applies to devices opened afterwards. The library loads no plugin by itself. */
export function addPlugin(plugin: object): void {
  session.catalog.add(checkPlugin(plugin));
}

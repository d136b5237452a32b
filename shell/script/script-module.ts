/** For each source file of a script or a plugin. */
export const MAX_SOURCE_BYTES = 16 << 20;

/** What a script gets from `import … from 'mftsh'`, so that a library user's file runs as it is. */
export const SCRIPT_MODULE = `
export const { hex, MftshError, openDump, openImage, openTrace, openMulticastTable, openModule } =
  globalThis;
export const listDevices = () => globalThis.devices;
export function open(name, { allow = [] } = {}) {
  const device = globalThis.open(name);
  device.allow(...allow);
  return device;
}`;

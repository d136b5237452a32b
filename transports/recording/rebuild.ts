// Builds a target from its description, for a device that is not in this process.
import { CHIPS } from '../core/chips.js';
import type { Capability, Target } from '../core/target.js';
import { type Opened, SURFACES, errorOf } from './access.js';
import { pick } from './observe.js';

export function rebuildTarget(
  name: string,
  opened: Opened,
  methodFor: (capability: string, method: string) => ((...args: unknown[]) => unknown) | undefined,
): Target {
  const chip = CHIPS.find(({ key }) => key === opened.identity?.chip);
  const capabilities: Record<string, unknown> = {};
  for (const [key, { methods }] of Object.entries(SURFACES)) {
    const constants = opened.capabilities[key as Capability];
    const missing = opened.missing[key as Capability];
    if (constants) {
      capabilities[key] = { ...constants, ...pick(methods, (method) => methodFor(key, method)) };
    } else if (missing) {
      capabilities[key] = errorOf(missing);
    }
  }
  const identity = chip && opened.identity ? { ...opened.identity, chip } : null;
  const { access, pciAddress } = opened;
  return { name, access, identity, pciAddress, capabilities, close: () => undefined };
}

// Reasons, on the host's side, why no card will open.
import { MftshError } from '../core/errors.js';
import { readAttribute, sysfsPath } from '../core/host-paths.js';

export function notRoot(): MftshError {
  return new MftshError('not-root', 'access to a card needs root', {
    hint: 'Run it with sudo, or try the simulated lab with --sim.',
  });
}

export const isRoot = (): boolean => process.geteuid?.() === 0;

export function checkRoot(): void {
  if (!isRoot()) throw notRoot();
}

/** Lockdown refuses BAR mappings and config writes. Source: Linux drivers/pci/pci-sysfs.c. */
export function lockdownMode(): string | null {
  const modes = readAttribute(sysfsPath('kernel/security/lockdown')) ?? '';
  const mode = /\[(\w+)\]/.exec(modes)?.[1] ?? 'none';
  return mode === 'none' ? null : mode;
}

export function lockdownRefusal(): MftshError | undefined {
  const mode = lockdownMode();
  if (mode === null) return undefined;
  return new MftshError('lockdown', `kernel lockdown (${mode}) forbids direct PCI access`, {
    hint: 'Secure Boot usually turns it on. Load mstflint_access or mlx5_fwctl. Run "mftsh doctor" to see what still works.',
  });
}

export function checkLockdown(): void {
  const refusal = lockdownRefusal();
  if (refusal) throw refusal;
}

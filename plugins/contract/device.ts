export const PERMISSIONS = ['write', 'flash', 'inject', 'experimental'] as const;
export type Permission = (typeof PERMISSIONS)[number];

/** Learnt when the device was opened. Reading it makes no access. */
export interface DeviceInfo {
  readonly name: string;
  readonly chip: string | null;
  readonly hardwareId: number | null;
  readonly revision: number | null;
  readonly recovery: boolean;
  readonly access: string;
  readonly pciAddress: string | null;
  readonly capabilities: readonly string[];
}

/** Each plugin adds its objects to this interface, by declaration merging. */
export interface Device {
  readonly name: string;
  readonly info: DeviceInfo;
  /** Grants permissions on this handle, and returns all that it now has. */
  allow(...permissions: Permission[]): Permission[];
  close(): void;
}

// The devices of "mst ib add" and "mst remote add", kept between runs.
import { existsSync, mkdirSync } from 'node:fs';
import * as v from 'valibot';
import { MftshError, messageOf } from '../core/errors.js';
import type { DeviceEntry } from '../core/transport.js';
import { statePath } from '../core/user-folders.js';
import { readJson } from './read-file.js';
import { replaceFile } from './replace-file.js';

const FORMAT = 'mftsh-added-devices';
const MAX_LIST_BYTES = 16 << 20;

export interface AddedDevice {
  readonly name: string;
  /** What it was added with: a subnet, or a server. */
  readonly group: string;
  readonly chip: string | null;
  readonly revision: number | null;
}

/** False for a device elsewhere, which is never the default one, nor among "every card". */
export function isLocal({ transport }: DeviceEntry): boolean {
  return transport !== 'remote' && transport !== 'inband';
}

const listPath = (transport: string): string => statePath(`${transport}-devices.json`);

export function addedDevices(transport: string): AddedDevice[] {
  if (!existsSync(listPath(transport))) return [];
  const device = v.object({
    name: v.string(),
    group: v.string(),
    chip: v.nullable(v.string()),
    revision: v.nullable(v.number()),
  });
  const list = v.object({
    format: v.literal(FORMAT),
    version: v.literal(1),
    devices: v.array(device),
  });
  return readJson(listPath(transport), 'the list of added devices', MAX_LIST_BYTES, list).devices;
}

export function makeStateFolder(): void {
  const path = statePath('');
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw new MftshError('io', `cannot write ${path}: ${messageOf(cause)}`, {
      hint: 'Set XDG_STATE_HOME to a folder that can be written.',
      cause,
    });
  }
}

export function saveAddedDevices(transport: string, devices: readonly AddedDevice[]): void {
  makeStateFolder();
  replaceFile(listPath(transport), `${JSON.stringify({ format: FORMAT, version: 1, devices })}\n`);
}

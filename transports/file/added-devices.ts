// The devices of "mst ib add" and "mst remote add", kept between runs.
import { existsSync, mkdirSync } from 'node:fs';
import * as v from 'valibot';
import { hasCode } from '../core/errors.js';
import { notify } from '../core/notices.js';
import type { DeviceEntry } from '../core/transport.js';
import { statePath } from '../core/user-folders.js';
import { cannotWrite } from '../core/write-all.js';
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

const warnedOf = new Set<string>();

/** For a listing, where a damaged file must not hide the cards of this host. */
export function listableDevices(transport: string): AddedDevice[] {
  try {
    return addedDevices(transport);
  } catch (error) {
    if (!hasCode(error, 'bad-file')) throw error;
    if (!warnedOf.has(error.message)) notify(`${error.message}. Its devices are left out.`);
    warnedOf.add(error.message);
    return [];
  }
}

export function makeStateFolder(): void {
  const path = statePath('');
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
  } catch (cause) {
    throw cannotWrite(path, cause, 'Set XDG_STATE_HOME to a folder that can be written.');
  }
}

export function saveAddedDevices(transport: string, devices: readonly AddedDevice[]): void {
  makeStateFolder();
  replaceFile(listPath(transport), `${JSON.stringify({ format: FORMAT, version: 1, devices })}\n`);
}

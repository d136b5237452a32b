// A snapshot, or the text of mstdump, as a device that can only be read.
import { statSync } from 'node:fs';
import { type Batch, checkBatch, checkRange } from '../core/batch.js';
import { extract, hex } from '../core/bits.js';
import { CHIPS, chipWithHardwareId } from '../core/chips.js';
import { MftshError } from '../core/errors.js';
import { ID_ADDRESS } from '../core/identity.js';
import { registerRefusal } from '../core/register-framing.js';
import { notify } from '../core/notices.js';
import { Space } from '../core/spaces.js';
import type {
  AccessRegisters,
  CrSpace,
  DumpFacts,
  Identity,
  SavedDump,
  Target,
} from '../core/target.js';
import type { Transport } from '../core/transport.js';
import type { CrImage } from './cr-image.js';
import { readDumpText } from './dump-text.js';
import { unreadable } from './read-file.js';
import { type SavedExchange, readSnapshot } from './snapshot.js';

export interface Dump {
  readonly image: CrImage;
  readonly identity: Identity | null;
  readonly pciAddress: string | null;
  readonly exchanges: readonly SavedExchange[];
  readonly facts: DumpFacts;
}

const ADDRESS_LIMIT = 2 ** 32;
const LARGEST_REGISTER = 0x32c;

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function fromText(path: string): Dump {
  const { image, problems } = readDumpText(path);
  const id = image.at(ID_ADDRESS) ?? 0;
  const [hardwareId, revision] = [extract(id, 0, 16), extract(id, 16, 8)];
  const chip = chipWithHardwareId(hardwareId, revision);
  const failures = problems.map((message) => ({ part: 'file', code: 'bad-file', message }));
  const untold = { device: null, access: null, mode: null, taken: null, addressList: null };
  return {
    image,
    identity: chip ? { chip, hardwareId, revision, recovery: false } : null,
    pciAddress: null,
    exchanges: [],
    facts: { ...untold, complete: failures.length === 0, failures },
  };
}

export function loadDump(path: string): Dump {
  if (!isFile(path)) throw unreadable(path, 'the dump', 'no such regular file');
  const snapshot = readSnapshot(path);
  if (!snapshot) return fromText(path);
  const { head, image, exchanges, failures } = snapshot;
  if (failures.some(({ part }) => part === 'file'))
    notify(`${path} is cut short or damaged, so it holds only part of the snapshot`);
  const { device, access, mode, taken, addressList, identity, pciAddress } = head;
  const chip = CHIPS.find(({ key }) => key === identity?.chip);
  return {
    image,
    identity: chip && identity ? { ...identity, chip } : null,
    pciAddress,
    exchanges,
    facts: { device, access, mode, taken, addressList, complete: failures.length === 0, failures },
  };
}

function readOnly(path: string): never {
  throw new MftshError('unsupported', `${path} is a dump, which can only be read`);
}

function savedCrSpace(path: string, image: CrImage): CrSpace {
  function read(address: number): number {
    checkRange(address, 1, ADDRESS_LIMIT);
    const value = image.at(address);
    if (value === undefined)
      throw new MftshError('unsupported', `${path} does not hold address ${hex(address)}`);
    return value;
  }

  function run(batch: Batch): Uint32Array {
    const results = new Uint32Array(checkBatch(batch, ADDRESS_LIMIT));
    let filled = 0;
    for (const step of batch) {
      if (step.kind !== 'read') return readOnly(path);
      if (!hasSpace(step.space)) throw new MftshError('unsupported', `${path} holds only CR space`);
      for (let index = 0; index < step.count; index++)
        results[filled++] = read(step.address + index * 4);
    }
    return results;
  }

  const hasSpace = (space: number): boolean => space === Space.cr || space === Space.crDump;
  return {
    addressLimit: ADDRESS_LIMIT,
    read,
    run,
    hasSpace,
    write: () => readOnly(path),
    scan: () => readOnly(path),
  };
}

function savedRegisters(path: string, exchanges: readonly SavedExchange[]): AccessRegisters {
  const keyOf = (id: number, data: Uint8Array): string =>
    `${id} ${Buffer.from(data.subarray(0, data.findLastIndex((byte) => byte !== 0) + 1)).toString('hex')}`;
  // A long resource dump may repeat a request, so each has its answers in turn.
  const answers = new Map<string, SavedExchange[]>();
  for (const exchange of exchanges) {
    const key = keyOf(exchange.id, exchange.request);
    if (!answers.get(key)?.push(exchange)) answers.set(key, [exchange]);
  }
  return {
    maxBytes: () => LARGEST_REGISTER,
    access(request): Buffer {
      if (request.method === 'set') return readOnly(path);
      const turns = answers.get(keyOf(request.id, request.data)) ?? [];
      const answer = turns.shift();
      if (answer) turns.push(answer);
      if (answer?.status === 0) return Buffer.concat([answer.reply], request.data.length);
      if (answer) throw registerRefusal(path, request, answer.status);
      throw new MftshError(
        'unsupported',
        `${path} does not hold register ${hex(request.id)} with those indexes`,
        {
          hint: 'A snapshot in mode normal or full holds more.',
        },
      );
    },
  };
}

const images = new WeakMap<SavedDump, CrImage>();

/** The whole image at once, unless a recording stands between. */
export function imageOf(dump: SavedDump): CrImage | undefined {
  return images.get(dump);
}

function openDump(path: string): Target {
  const { image, identity, pciAddress, exchanges, facts } = loadDump(path);
  const savedDump = {
    facts: () => facts,
    ranges: () => image.runs.map(({ address, count }) => ({ address, count })),
  };
  images.set(savedDump, image);
  return {
    name: path,
    access: 'dump',
    identity,
    pciAddress,
    capabilities: {
      cr: savedCrSpace(path, image),
      registers: savedRegisters(path, exchanges),
      savedDump,
    },
    close: () => undefined,
  };
}

export const dumpTransport: Transport = {
  name: 'dump',
  list: () => [],
  resolve: (name) => (isFile(name) && !/^\/(sys|proc)\//.test(name) ? name : undefined),
  open: openDump,
};

// The file in which a process notes the locks that it holds on one PCI function. It is mapped, so a
// note is a plain store that outlives SIGKILL. The owner keeps an flock on it, which the kernel drops
// at death: that proof needs no process id, so reused ids and pid namespaces cannot fool it.
import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { join } from 'node:path';
import { type Claim, ClaimKind, NO_CLAIM } from '../core/claims.js';
import { listFolder, readAttribute, sysfsPath } from '../core/host-paths.js';
import { writeAll } from '../core/write-all.js';
import { type Addon, optionalAddon } from '../native/addon.js';
import { lockFolder } from './lock-files.js';
import { slotOf } from './sysfs.js';

const MAGIC = 'mftsh-locks 1\n';
const RECORD_BYTES = 256;
/** In dwords of the host's byte order, after 96 bytes of text. */
const [TICKET, FIRST_CLAIM, CLAIM_DWORDS] = [24, 25, 3];
const NAME = /^(.+)_mftsh_locks_(\d+)_[\da-z]+$/;
const STICKY = 0o1000;
const OPEN_FLAGS = constants.O_RDWR | constants.O_NOFOLLOW | constants.O_NONBLOCK;

const headingOfBoot = (): string =>
  `${MAGIC}${readAttribute('/proc/sys/kernel/random/boot_id') ?? ''}\n`;

/** It changes when the card is removed from the bus. */
export function headingFor(address: string): string {
  const config = statSync(sysfsPath('bus/pci/devices', address, 'config'), {
    throwIfNoEntry: false,
  });
  return `${headingOfBoot()}${config?.ino ?? ''}\n`;
}

/** Whoever could rename a record could bring it back later, so nobody else may. */
function trustedFolder(): string | undefined {
  const folder = lockFolder();
  mkdirSync(folder, { recursive: true, mode: 0o755 });
  const stats = lstatSync(folder);
  const isGuarded = (stats.mode & 0o022) === 0 || (stats.mode & STICKY) !== 0;
  return stats.isDirectory() && stats.uid === process.geteuid?.() && isGuarded ? folder : undefined;
}

/** The mapping keeps the file open, so closing alone would not drop the lock. */
function closeAsDead(addon: Addon, fd: number): void {
  addon.unlock(fd);
  closeSync(fd);
}

function remove(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // An empty record does no harm.
  }
}

export interface OwnRecord {
  readonly record: LockRecord;
  readonly heading: string;
  /** Lets others, and this process too, treat the record as a dead one's. */
  giveUp(): void;
}

export class LockRecord {
  readonly path: string;
  readonly address: string;
  readonly pid: number;
  /** The VSEC ticket that is held or being tried, or 0. */
  readonly ticket: Uint32Array;
  /** What became of its owner, for messages. */
  fate = 'died';
  readonly #dwords: Uint32Array;

  constructor(path: string, address: string, pid: number, contents: ArrayBuffer) {
    this.path = path;
    this.address = address;
    this.pid = pid;
    this.#dwords = new Uint32Array(contents);
    this.ticket = this.#dwords.subarray(TICKET, TICKET + 1);
  }

  /** Oldest first. */
  claims(): Claim[] {
    const claims: Claim[] = [];
    for (let at = FIRST_CLAIM; at < this.#dwords.length; at += CLAIM_DWORDS) {
      const [kind = 0, address = 0, value = 0] = this.#dwords.subarray(at);
      if (kind !== 0) claims.push({ kind, address, value });
    }
    return claims;
  }

  note(claim: Claim): () => void {
    const at = this.#placeOf(claim) ?? this.#placeOf(undefined);
    if (at === undefined) return NO_CLAIM;
    this.#dwords[at + 1] = claim.address;
    this.#dwords[at + 2] = claim.value;
    // Last, so that no claim is ever seen in part.
    Atomics.store(this.#dwords, at, claim.kind);
    return () => this.withdraw(claim);
  }

  withdraw(claim: Claim): void {
    const at = this.#placeOf(claim);
    if (at !== undefined) this.#dwords[at] = 0;
  }

  /**
   * Removal cuts a holder off, but need not reset the card. Since it may have, only the locks that
   * name their holder still prove anything.
   */
  narrowAfterRemoval(): void {
    this.fate = 'saw the card leave the bus';
    for (const claim of this.claims())
      if (claim.kind !== ClaimKind.key && claim.kind !== ClaimKind.update) this.withdraw(claim);
  }

  removeIfEmpty(): void {
    if (this.ticket[0] === 0 && this.claims().length === 0) remove(this.path);
  }

  /** With no claim, a free place. */
  #placeOf(claim: Claim | undefined): number | undefined {
    const dwords = this.#dwords;
    for (let at = FIRST_CLAIM; at < dwords.length; at += CLAIM_DWORDS) {
      if (dwords[at] === (claim?.kind ?? 0) && (!claim || dwords[at + 1] === claim.address))
        return at;
    }
    return undefined;
  }
}

/** Undefined where none can be kept. The card then works as before, but nothing is ever proved. */
export function createRecord(address: string): OwnRecord | undefined {
  const addon = optionalAddon();
  let file: { path: string; fd: number } | undefined;
  try {
    const folder = addon && trustedFolder();
    if (!addon || folder === undefined) return undefined;
    const unique = Math.random().toString(36).slice(2);
    const path = join(folder, `${address}_mftsh_locks_${process.pid}_${unique}`);
    file = { path, fd: openSync(path, OPEN_FLAGS | constants.O_CREAT | constants.O_EXCL, 0o600) };
    const contents = Buffer.alloc(RECORD_BYTES);
    const heading = headingFor(address);
    contents.write(heading);
    // Others pass over a short file, so it is locked before it is filled.
    const isLocked = addon.tryLock(file.fd) === 0;
    if (isLocked) writeAll(file.fd, contents);
    const mapping = isLocked ? addon.map(file.fd, RECORD_BYTES) : -1;
    if (typeof mapping !== 'number') {
      const record = new LockRecord(path, address, process.pid, mapping);
      process.on('exit', () => record.removeIfEmpty());
      const { fd } = file;
      return { record, heading, giveUp: () => closeAsDead(addon, fd) };
    }
  } catch {
    // A read-only or full folder.
  }
  if (!file) return undefined;
  closeSync(file.fd);
  remove(file.path);
  return undefined;
}

export interface Neighbours {
  /** They are ours to change until `work` returns. */
  readonly dead: LockRecord[];
  readonly live: LockRecord[];
}

function openRecord(path: string): number | undefined {
  let fd: number;
  try {
    fd = openSync(path, OPEN_FLAGS);
  } catch {
    return undefined;
  }
  const stats = fstatSync(fd);
  const isOurs = stats.uid === process.geteuid?.() && (stats.mode & 0o077) === 0;
  if (isOurs && stats.isFile() && stats.nlink === 1 && stats.size === RECORD_BYTES) return fd;
  closeSync(fd);
  return undefined;
}

function sortInto(
  found: Neighbours,
  addon: Addon,
  { path, fd, address, pid }: { path: string; fd: number; address: string; pid: number },
  mappings: ArrayBuffer[],
): void {
  const isDead = addon.tryLock(fd) === 0;
  const copy = Buffer.from(new ArrayBuffer(RECORD_BYTES));
  readSync(fd, copy, 0, RECORD_BYTES, 0);
  const text = copy.toString('latin1');
  if (!text.startsWith(MAGIC)) return;
  if (!isDead) {
    found.live.push(new LockRecord(path, address, pid, copy.buffer));
  } else if (!text.startsWith(headingOfBoot())) {
    remove(path);
  } else {
    const mapping = addon.map(fd, RECORD_BYTES);
    if (typeof mapping === 'number') return;
    mappings.push(mapping);
    const record = new LockRecord(path, address, pid, mapping);
    if (!text.startsWith(headingFor(address))) record.narrowAfterRemoval();
    found.dead.push(record);
  }
}

/** Gives `work` the other records of the same card. Locking a dead one keeps two rescuers apart. */
export function withNeighbours(own: LockRecord, work: (found: Neighbours) => boolean): boolean {
  const addon = optionalAddon();
  if (!addon) return false;
  const folder = join(own.path, '..');
  const found: Neighbours = { dead: [], live: [own] };
  const [fds, mappings] = [[] as number[], [] as ArrayBuffer[]];
  try {
    for (const name of listFolder(folder)) {
      const [, address = '', pid] = NAME.exec(name) ?? [];
      const path = join(folder, name);
      const isNeighbour = slotOf(address) === slotOf(own.address) && path !== own.path;
      const fd = isNeighbour ? openRecord(path) : undefined;
      if (fd === undefined) continue;
      fds.push(fd);
      sortInto(found, addon, { path, fd, address, pid: Number(pid) }, mappings);
    }
    return found.dead.length > 0 && work(found);
  } finally {
    for (const record of found.dead) record.removeIfEmpty();
    for (const mapping of mappings) addon.unmap(mapping);
    for (const fd of fds) closeSync(fd);
  }
}

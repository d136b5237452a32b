// Serves a tree over /dev/fuse. Source: Linux include/uapi/linux/fuse.h, protocol 7.31.
// No npm binding offers direct I/O, without which the kernel would cache register reads.
import { readSync } from 'node:fs';
import { constants } from 'node:os';
import { sleepSync } from '../../core/deadline.js';
import { errnoOf } from '../../core/errors.js';
import { writeAll } from '../../core/write-all.js';
import type { FileNode, FolderNode, TreeNode } from './nodes.js';

const Opcode = {
  lookup: 1,
  forget: 2,
  getattr: 3,
  setattr: 4,
  readlink: 5,
  mkdir: 9,
  rmdir: 11,
  open: 14,
  read: 15,
  write: 16,
  statfs: 17,
  release: 18,
  init: 26,
  opendir: 27,
  readdir: 28,
  releasedir: 29,
  interrupt: 36,
  batchForget: 42,
};
const UNANSWERED = [Opcode.forget, Opcode.interrupt, Opcode.batchForget];
const { EACCES, EEXIST, EINVAL, ENOENT, ENOSYS } = constants.errno;

const IN_HEADER_BYTES = 40;
const OUT_HEADER_BYTES = 16;
const WRITE_HEADER_BYTES = 40;
const MAX_WRITE_BYTES = 1 << 16;
const DIRECT_IO = 1;
const CACHE_SECONDS = 3600;
const FILE_TYPES = { file: 0o100000, folder: 0o040000, link: 0o120000 };
const NOTHING = Buffer.alloc(0);

/** A reply's body, or an errno. */
type Reply = Uint8Array | number;

function struct(bytes: number, dwords: Record<number, number>): Buffer {
  const buffer = Buffer.alloc(bytes);
  for (const [offset, value] of Object.entries(dwords)) buffer.writeUInt32LE(value, Number(offset));
  return buffer;
}

const nameIn = (body: Buffer): string => body.toString('utf8', 0, body.indexOf(0));

export class FuseServer {
  /** Indexed by node id. The root is 1. */
  readonly #nodes: (TreeNode | undefined)[] = [undefined];
  readonly #ids = new Map<TreeNode, number>();

  constructor(root: FolderNode) {
    this.#idOf(root);
  }

  /** Blocks until the tree is unmounted, or until `giveUp` says that it never will be mounted. */
  serve(fd: number, giveUp: () => boolean): void {
    const request = Buffer.alloc(MAX_WRITE_BYTES * 2);
    for (;;) {
      try {
        const length = readSync(fd, request, 0, request.length, null);
        const opcode = request.readUInt32LE(4);
        if (UNANSWERED.includes(opcode)) continue;
        const body = request.subarray(IN_HEADER_BYTES, length);
        const node = this.#nodes[request.readUInt32LE(16)];
        this.#send(fd, request, this.#answer(opcode, node, body, request.readUInt32LE(32)));
      } catch (error) {
        const errno = errnoOf(error) ?? '';
        const notMountedYet = errno === 'EPERM';
        if (['ENODEV', 'ECONNABORTED'].includes(errno) || (notMountedYet && giveUp())) return;
        if (notMountedYet) sleepSync(1);
        // ENOENT: the caller was killed before its reply.
        else if (!['EINTR', 'ENOENT'].includes(errno)) throw error;
      }
    }
  }

  #send(fd: number, request: Buffer, reply: Reply): void {
    const body = typeof reply === 'number' ? NOTHING : reply;
    const message = Buffer.allocUnsafe(OUT_HEADER_BYTES + body.length);
    message.writeUInt32LE(message.length, 0);
    message.writeInt32LE(typeof reply === 'number' ? -reply : 0, 4);
    request.copy(message, 8, 8, 16);
    message.set(body, OUT_HEADER_BYTES);
    writeAll(fd, message);
  }

  #answer(opcode: number, node: TreeNode | undefined, body: Buffer, actor: number): Reply {
    if (opcode === Opcode.init) return struct(64, { 0: 7, 4: 31, 20: MAX_WRITE_BYTES });
    if (opcode === Opcode.release || opcode === Opcode.releasedir) return NOTHING;
    if (opcode === Opcode.statfs) return struct(80, {});
    if (!node) return ENOENT;
    if (opcode === Opcode.getattr || opcode === Opcode.setattr) {
      return Buffer.concat([struct(16, { 0: CACHE_SECONDS }), this.#attributes(node)]);
    }
    if (node.kind === 'file') return this.#answerFile(opcode, node, body, actor);
    if (node.kind === 'folder') return this.#answerFolder(opcode, node, body);
    return opcode === Opcode.readlink ? Buffer.from(node.target) : ENOSYS;
  }

  #answerFile(opcode: number, file: FileNode, body: Buffer, actor: number): Reply {
    switch (opcode) {
      case Opcode.read: {
        const bytes = file.read(body.readUInt32LE(8), body.readUInt32LE(16), actor);
        return typeof bytes === 'number' ? -bytes : bytes;
      }
      case Opcode.write: {
        if (!file.write) return EACCES;
        const taken = file.write(body.readUInt32LE(8), body.subarray(WRITE_HEADER_BYTES), actor);
        return taken < 0 ? -taken : struct(8, { 0: taken });
      }
      case Opcode.open:
        return struct(16, { 8: DIRECT_IO });
      default:
        return ENOSYS;
    }
  }

  #answerFolder(opcode: number, folder: FolderNode, body: Buffer): Reply {
    switch (opcode) {
      case Opcode.lookup:
        return this.#entry(folder, nameIn(body));
      case Opcode.opendir:
        return struct(16, {});
      case Opcode.readdir:
        return this.#listing(folder, body.readUInt32LE(8), body.readUInt32LE(16));
      case Opcode.mkdir: {
        const name = nameIn(body.subarray(8));
        if (!folder.makeFolder) return EACCES;
        if (folder.entries.has(name)) return EEXIST;
        folder.makeFolder(name);
        return this.#entry(folder, name);
      }
      case Opcode.rmdir:
        if (!folder.removeFolder) return EACCES;
        folder.removeFolder(nameIn(body));
        return NOTHING;
      case Opcode.read:
        return EINVAL;
      default:
        return ENOSYS;
    }
  }

  #idOf(node: TreeNode): number {
    const id = this.#ids.get(node) ?? this.#nodes.push(node) - 1;
    this.#ids.set(node, id);
    return id;
  }

  #attributes(node: TreeNode): Buffer {
    const permissions = node.kind !== 'file' ? 0o755 : node.write ? 0o644 : 0o444;
    const size = node.kind === 'file' ? node.size : 0;
    return struct(88, {
      0: this.#idOf(node),
      8: size,
      60: FILE_TYPES[node.kind] | permissions,
      64: 1,
    });
  }

  #entry(folder: FolderNode, name: string): Reply {
    const node = folder.entries.get(name);
    if (!node) return ENOENT;
    const nameSeconds = folder.changes ? 0 : CACHE_SECONDS;
    const header = struct(40, { 0: this.#idOf(node), 16: nameSeconds, 24: CACHE_SECONDS });
    return Buffer.concat([header, this.#attributes(node)]);
  }

  #listing(folder: FolderNode, first: number, room: number): Reply {
    const records: Buffer[] = [];
    for (const [index, [name, node]] of [...folder.entries].entries()) {
      if (index < first) continue;
      const nameBytes = Buffer.byteLength(name);
      const fields = {
        0: this.#idOf(node),
        8: index + 1,
        16: nameBytes,
        20: FILE_TYPES[node.kind] >> 12,
      };
      const record = struct(24 + Math.ceil(nameBytes / 8) * 8, fields);
      record.write(name, 24);
      if ((room -= record.length) < 0) break;
      records.push(record);
    }
    return Buffer.concat(records);
  }
}

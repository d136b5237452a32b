// The files and folders that the FUSE server offers.
import { constants } from 'node:os';

export interface FileNode {
  readonly kind: 'file';
  readonly size: number;
  /** `actor` is the process that asks. A number is -errno. */
  read(offset: number, length: number, actor: number): Uint8Array | number;
  /** Returns how many bytes it took, or -errno. */
  write?(offset: number, data: Buffer, actor: number): number;
}

export interface FolderNode {
  readonly kind: 'folder';
  readonly entries: Map<string, TreeNode>;
  /** Whether entries come and go by themselves, so that the kernel must not remember them. */
  readonly changes?: boolean;
  makeFolder?(name: string): void;
  removeFolder?(name: string): void;
}

interface LinkNode {
  readonly kind: 'link';
  readonly target: string;
}

export type TreeNode = FileNode | FolderNode | LinkNode;

/** What sysfs reports as the size of any text attribute. */
const ATTRIBUTE_BYTES = 4096;

export function folder(entries: Record<string, TreeNode | undefined> = {}): FolderNode {
  const present = Object.entries(entries).filter(
    (entry): entry is [string, TreeNode] => !!entry[1],
  );
  return { kind: 'folder', entries: new Map(present) };
}

/** The contents are made afresh whenever a reader starts from the top. */
export function file(contents: () => Uint8Array | string, size = ATTRIBUTE_BYTES): FileNode {
  let bytes: Buffer | undefined;
  return {
    kind: 'file',
    size,
    read(offset, length): Uint8Array {
      if (offset === 0 || !bytes) bytes = Buffer.from(contents());
      return bytes.subarray(offset, offset + length);
    },
  };
}

export function attribute(text: string): FileNode {
  return file(() => `${text}\n`);
}

/** A file that takes a word. `take` returns whether it was a valid one. */
export function control(take: (text: string) => boolean, show = (): string => ''): FileNode {
  return {
    ...file(show),
    write: (_offset, data) =>
      take(data.toString().trim()) ? data.length : -constants.errno.EINVAL,
  };
}

/** An entry that comes back is a new node, as in sysfs. */
export function showIf(
  isShown: boolean,
  { entries }: FolderNode,
  name: string,
  make: () => TreeNode,
): void {
  if (!isShown) entries.delete(name);
  else if (!entries.has(name)) entries.set(name, make());
}

export function link(target: string): LinkNode {
  return { kind: 'link', target };
}

// The files and folders that the FUSE server offers.

export interface FileNode {
  readonly kind: 'file';
  readonly size: number;
  /** `actor` is the process that asks. Null means "nothing yet", for a pipe. */
  read(offset: number, length: number, actor: number): Uint8Array | null;
  write?(offset: number, data: Buffer, actor: number): void;
}

export interface FolderNode {
  readonly kind: 'folder';
  readonly entries: Map<string, TreeNode>;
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

export function link(target: string): LinkNode {
  return { kind: 'link', target };
}

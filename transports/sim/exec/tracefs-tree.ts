// As much of tracefs as reading the mlx5_fw tracepoint needs.
// Source: Linux Documentation/trace/ftrace.rst and kernel/trace/trace.c.
import { constants } from 'node:os';
import { TraceBuffer } from '../trace-buffer.js';
import type { LabKernel } from './kernel.js';
import { type FileNode, type FolderNode, control, file, folder, showIf } from './nodes.js';

/** The options that hide a message from whoever expects the usual text. */
const DEFAULT_OPTIONS = { raw: false, hex: false, bin: false, fields: false, 'context-info': true };
type Options = typeof DEFAULT_OPTIONS;

/** The first three print an event's number in place of its text. */
function styled(lines: string, options: Options): string {
  if (options.raw || options.hex || options.bin)
    return lines.replace(/^.*mlx5_fw: .*$/gm, '8 0 0 type: 1');
  const text = options['context-info'] ? lines : lines.replace(/^.*(?=mlx5_fw: )/gm, '');
  if (!options.fields) return text;
  return text.replace(
    /mlx5_fw: (\S+) \[(\w+)\] (\d) \[(\w+)\] /g,
    'mlx5_fw: dev_name=$1 trace_timestamp=$2 lost=($3) event_id=($4) msg=',
  );
}

/** It never blocks: with nothing to read it answers EAGAIN. */
function tracePipe(drain: () => string): FileNode {
  let unread = Buffer.alloc(0);
  return {
    kind: 'file',
    size: 0,
    read(_offset, length): Uint8Array | number {
      if (unread.length === 0) unread = Buffer.from(drain());
      const bytes = unread.subarray(0, length);
      unread = unread.subarray(length);
      return bytes.length > 0 ? bytes : -constants.errno.EAGAIN;
    },
  };
}

function flagFile<Key extends string>(holder: Record<Key, boolean>, key: Key): FileNode {
  return control(
    (text) => {
      const isFlag = text === '0' || text === '1';
      if (isFlag) holder[key] = text === '1';
      return isFlag;
    },
    () => `${Number(holder[key])}\n`,
  );
}

function instanceFolder(kernel: LabKernel, buffer: TraceBuffer, options: Options): FolderNode {
  const events: FolderNode = { ...folder(), changes: true };
  kernel.follow(() => {
    // The event goes with the module, and comes back disabled.
    if (!kernel.hasMlx5) buffer.enabled = false;
    showIf(kernel.hasMlx5, events, 'mlx5', () =>
      folder({ mlx5_fw: folder({ enable: flagFile(buffer, 'enabled') }) }),
    );
  });
  const unlessLocked = (node: FileNode): FileNode => ({
    ...node,
    read: (...request) =>
      kernel.lockdown === 'confidentiality' ? -constants.errno.EPERM : node.read(...request),
  });
  const names = Object.keys(options) as (keyof Options)[];
  return folder({
    events,
    options: folder(Object.fromEntries(names.map((name) => [name, flagFile(options, name)]))),
    trace: unlessLocked(file(() => `# tracer: nop\n#\n${styled(buffer.peek(), options)}`, 0)),
    // The simulated driver has no other clock.
    trace_clock: control(
      () => true,
      () => '[mono]\n',
    ),
    trace_pipe: unlessLocked(tracePipe(() => styled(buffer.drain(), options))),
  });
}

export function tracefsTree(kernel: LabKernel): FolderNode {
  const newBuffer = (): TraceBuffer =>
    new TraceBuffer(
      kernel.cards.map((card) => card.tracer),
      (address) => {
        const card = kernel.cardAt(address);
        return card !== undefined && kernel.driverOf(card) !== undefined;
      },
    );
  const topOptions = { ...DEFAULT_OPTIONS };
  const buffers = new Map<string, TraceBuffer>();
  const instances: FolderNode = {
    ...folder(),
    makeFolder(name): void {
      const buffer = newBuffer();
      buffers.set(name, buffer);
      instances.entries.set(name, instanceFolder(kernel, buffer, { ...topOptions }));
    },
    removeFolder(name): void {
      const buffer = buffers.get(name);
      if (buffer) buffer.enabled = false;
      buffers.delete(name);
      instances.entries.delete(name);
    },
  };
  const root = instanceFolder(kernel, newBuffer(), topOptions);
  root.entries.set('instances', instances);
  return root;
}

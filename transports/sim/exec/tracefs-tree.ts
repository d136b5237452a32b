// As much of tracefs as reading the mlx5_fw tracepoint needs. Source: Documentation/trace/ftrace.rst.
import type { Tracer } from '../card/tracer.js';
import { TraceBuffer } from '../trace-buffer.js';
import { type FileNode, type FolderNode, file, folder } from './nodes.js';

/** It never blocks: with nothing to read it answers EAGAIN. */
function tracePipe(buffer: TraceBuffer): FileNode {
  let unread = Buffer.alloc(0);
  return {
    kind: 'file',
    size: 0,
    read(_offset, length): Uint8Array | null {
      if (unread.length === 0) unread = Buffer.from(buffer.drain());
      const bytes = unread.subarray(0, length);
      unread = unread.subarray(length);
      return bytes.length > 0 ? bytes : null;
    },
  };
}

function instanceFolder(buffer: TraceBuffer): FolderNode {
  const enable: FileNode = {
    ...file(() => `${Number(buffer.enabled)}\n`),
    write(_offset, data): void {
      buffer.enabled = data.toString().trim() === '1';
    },
  };
  return folder({
    events: folder({ mlx5: folder({ mlx5_fw: folder({ enable }) }) }),
    trace: file(() => `# tracer: nop\n#\n${buffer.peek()}`, 0),
    // The simulated driver has no other clock.
    trace_clock: { ...file(() => '[mono]\n'), write: () => undefined },
    trace_pipe: tracePipe(buffer),
  });
}

export function tracefsTree(tracers: readonly Tracer[]): FolderNode {
  const buffers = new Map<string, TraceBuffer>();
  const instances: FolderNode = {
    ...folder(),
    makeFolder(name): void {
      const buffer = new TraceBuffer(tracers);
      buffers.set(name, buffer);
      instances.entries.set(name, instanceFolder(buffer));
    },
    removeFolder(name): void {
      const buffer = buffers.get(name);
      if (buffer) buffer.enabled = false;
      buffers.delete(name);
      instances.entries.delete(name);
    },
  };
  const root = instanceFolder(new TraceBuffer(tracers));
  root.entries.set('instances', instances);
  return root;
}

// The mlx5 driver's firmware tracepoint, read in a private instance so that nobody else's tracing
// is disturbed. Source: Linux mlx5/core/diag/fw_tracer_tracepoint.h, Documentation/trace/ftrace.rst.
import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readSync,
  rmdirSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import { type Holding, hold, release, releaseAfter } from '../core/holdings.js';
import { listFolder, sysfsPath } from '../core/host-paths.js';
import { notify } from '../core/notices.js';
import type { TraceReader } from '../core/target.js';
import { claimTraceMask } from './lock-files.js';

const TRACEFS_MOUNTS = ['kernel/tracing', 'kernel/debug/tracing'];
/** The second name is that of MLNX_OFED before 4.6. */
const EVENTS = ['events/mlx5/mlx5_fw', 'events/mlx5/fw_tracer'];
const READ_BYTES = 1 << 16;

/** A process id alone is the same in every run of a container. */
const OWN_PREFIX = `mftsh-${process.pid}-${Math.random().toString(36).slice(2, 8)}-`;

let instancesMade = 0;

export function findTracepoint(): { root: string; event: string } {
  for (const root of TRACEFS_MOUNTS.map((mount) => sysfsPath(mount))) {
    const event = EVENTS.find((each) => existsSync(join(root, each)));
    if (event) return { root, event };
  }
  throw new MftshError('missing-dependency', 'the kernel offers no mlx5_fw tracepoint', {
    hint: 'As root, load mlx5_core and run "mount -t tracefs none /sys/kernel/tracing".',
  });
}

function isAnotherProcess(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return errnoOf(error) !== 'ESRCH';
  }
}

/**
 * SIGKILL leaves an instance behind, with its buffers. One whose owner lives in another pid
 * namespace is safe too: the kernel refuses to remove it while its pipe is open.
 * Source: Linux kernel/trace/trace.c, __remove_instance.
 */
function removeAbandoned(instances: string): void {
  for (const name of listFolder(instances)) {
    const pid = Number(/^mftsh-([1-9]\d*)-[\da-z-]+$/.exec(name)?.[1]);
    if (!pid || name.startsWith(OWN_PREFIX) || isAnotherProcess(pid)) continue;
    try {
      rmdirSync(join(instances, name));
    } catch {
      continue;
    }
    notify(
      `removed the trace instance of killed process ${pid}. A mask that it set is still on: see dev.trace.mask()`,
    );
  }
}

export function openTracepoint(slot: string, changesMask: boolean): TraceReader {
  const { root, event } = findTracepoint();
  removeAbandoned(join(root, 'instances'));
  const giveUpMask = changesMask ? claimTraceMask(slot) : undefined;
  const instance = join(root, 'instances', `${OWN_PREFIX}${++instancesMade}`);
  let pipe = -1;
  const holding: Holding = {
    kind: 'resource',
    what: `the trace instance ${instance}`,
    undo: { folder: instance },
    release(): void {
      giveUpMask?.();
      if (pipe !== -1) closeSync(pipe);
      pipe = -1;
      if (existsSync(instance)) rmdirSync(instance);
    },
  };
  hold(holding);
  try {
    mkdirSync(instance);
    pipe = openSync(join(instance, 'trace_pipe'), constants.O_RDONLY | constants.O_NONBLOCK);
    // The clock of process.hrtime, so that samples and messages share a time line.
    writeFileSync(join(instance, 'trace_clock'), 'mono', { flag: 'r+' });
    writeFileSync(join(instance, event, 'enable'), '1', { flag: 'r+' });
  } catch (cause) {
    const failure = new MftshError('io', `cannot start tracing: ${messageOf(cause)}`, { cause });
    releaseAfter(failure, holding);
  }

  const bytes = Buffer.allocUnsafe(READ_BYTES);
  const decoder = new StringDecoder();
  return {
    read(): string {
      let filled = 0;
      try {
        // The kernel hands over about a page a call.
        for (let length = 1; length > 0 && filled < READ_BYTES; filled += length) {
          length = readSync(pipe, bytes, filled, READ_BYTES - filled, null);
        }
      } catch (cause) {
        if (errnoOf(cause) !== 'EAGAIN' && errnoOf(cause) !== 'EINTR') {
          throw new MftshError('io', `cannot read the trace: ${messageOf(cause)}`, { cause });
        }
      }
      return decoder.write(bytes.subarray(0, filled));
    },
    close: () => release(holding),
  };
}

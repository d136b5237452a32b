// A tracefs instance of our own, so that nobody else's tracing is disturbed.
// Source: Linux Documentation/trace/ftrace.rst and kernel/trace/trace.c.
import { closeSync, constants, existsSync, mkdirSync, openSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { MftshError, errnoOf, messageOf } from '../core/errors.js';
import { listFolder, readAttribute, sysfsPath } from '../core/host-paths.js';
import { notify } from '../core/notices.js';
import { writeAttribute } from '../core/write-all.js';
import { isRoot, lockdownMode } from './host-checks.js';

const TRACEFS_MOUNTS = ['kernel/tracing', 'kernel/debug/tracing'];
/** The second name is that of MLNX_OFED before 4.6. */
const EVENTS = ['events/mlx5/mlx5_fw', 'events/mlx5/fw_tracer'];

/**
 * An instance starts with the top level's options. These change the text, add events to it, or
 * hide a loss: without `overwrite` a full buffer drops events and never says so.
 */
const OPTIONS = {
  '0': 'raw hex bin fields latency-format verbose record-tgid stacktrace userstacktrace',
  '1': 'context-info irq-info overwrite',
};

/** A process id alone is the same in every run of a container. */
const OWN_PREFIX = `mftsh-${process.pid}-${Math.random().toString(36).slice(2, 8)}-`;

let instancesMade = 0;

interface Tracepoint {
  readonly root: string;
  readonly event: string;
}

export function findTracepoint(): Tracepoint {
  if (lockdownMode() === 'confidentiality') {
    throw new MftshError('lockdown', 'kernel lockdown (confidentiality) forbids tracing', {
      hint: 'The "integrity" level, which Secure Boot usually sets, allows it.',
    });
  }
  for (const root of TRACEFS_MOUNTS.map((mount) => sysfsPath(mount))) {
    const event = EVENTS.find((each) => existsSync(join(root, each)));
    if (event) return { root, event };
  }
  // Only root may look inside tracefs.
  if (!isRoot())
    throw new MftshError('not-root', 'tracing needs root', { hint: 'Run it with sudo.' });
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

export class TraceInstance {
  readonly folder: string;
  /** Its `trace_pipe`, which never blocks. */
  pipe = -1;
  readonly #enableFile: string;

  constructor({ root, event }: Tracepoint) {
    removeAbandoned(join(root, 'instances'));
    this.folder = join(root, 'instances', `${OWN_PREFIX}${++instancesMade}`);
    this.#enableFile = join(this.folder, event, 'enable');
  }

  /** The event goes with the driver's module, and comes back disabled. */
  get event(): 'enabled' | 'disabled' | 'absent' {
    const text = readAttribute(this.#enableFile);
    return text === null ? 'absent' : text.startsWith('1') ? 'enabled' : 'disabled';
  }

  create(): void {
    const { folder } = this;
    try {
      mkdirSync(folder);
      // First, since the pipe settles part of its format as it is opened.
      for (const [value, names] of Object.entries(OPTIONS)) {
        for (const path of names.split(' ').map((name) => join(folder, 'options', name))) {
          if ((readAttribute(path) ?? value) !== value) writeAttribute(path, value);
        }
      }
      // The clock of process.hrtime, so that samples and messages share a time line.
      writeAttribute(join(folder, 'trace_clock'), 'mono');
      this.pipe = openSync(join(folder, 'trace_pipe'), constants.O_RDONLY | constants.O_NONBLOCK);
      this.enableEvent();
    } catch (cause) {
      throw new MftshError('io', `cannot start tracing: ${messageOf(cause)}`, { cause });
    }
  }

  enableEvent(): void {
    try {
      writeAttribute(this.#enableFile, '1');
    } catch (error) {
      // The module may have gone this very moment, which the next look at `event` shows.
      if (this.event !== 'absent') throw error;
    }
  }

  remove(): void {
    if (this.pipe !== -1) closeSync(this.pipe);
    this.pipe = -1;
    if (existsSync(this.folder)) rmdirSync(this.folder);
  }
}

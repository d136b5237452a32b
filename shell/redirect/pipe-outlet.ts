// `| COMMAND`, and the pager: a command of the system's shell that reads a line's output.
import { type ChildProcess, spawn, spawnSync } from 'node:child_process';
import { closeSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { MftshError } from '../../plugins/contract/index.js';
import { sleepSync } from '../../transports/core/deadline.js';
import { errnoOf } from '../../transports/core/errors.js';
import { pendingSignal } from '../../transports/core/interruption.js';
import { writeWhatFits } from '../../transports/core/write-all.js';
import { optionalAddon } from '../../transports/native/addon.js';
import { resetScreen } from '../render/reset-screen.js';
import { exitStatusFor } from '../signals.js';
import { endMarked, newMark } from './descendants.js';
import { type Outlet, ReaderGone } from './outlet.js';

/** A tool may run this far ahead of its reader, so that a pager does not stop captures meanwhile. */
const MOST_QUEUED_BYTES = 8 << 20;
const RETRY_MS = 2;

/** Returns the way to put the terminal's modes back, which a killed pager cannot do. */
function keepModes(): () => void {
  const stty = (...args: string[]): string | null =>
    spawnSync('stty', args, { stdio: ['inherit', 'pipe', 'ignore'], encoding: 'utf8' }).stdout;
  const modes = process.stdin.isTTY ? stty('-g')?.trim() : undefined;
  return (): void => {
    if (modes) stty(modes);
  };
}

export class PipeOutlet implements Outlet {
  readonly #mark = newMark();
  readonly #restoreModes = keepModes();
  readonly #child: ChildProcess;
  readonly #exited: Promise<number>;
  readonly #queue: Uint8Array[] = [];
  #queuedBytes = 0;
  #fd: number;
  #sending: Promise<void> | undefined;

  constructor(shell: string, command: string, env: NodeJS.ProcessEnv = {}) {
    // Node's own "pipe" is a socket, which a command cannot open again as /dev/stdin.
    const ends = new Int32Array(2);
    const hasPipe = optionalAddon()?.pipe(ends) === 0;
    const [reading = -1, writing = -1] = ends;
    this.#child = spawn(shell, ['-c', command], {
      stdio: [hasPipe ? reading : 'pipe', 'inherit', 'inherit'],
      env: { ...env, ...process.env, ...this.#mark },
    });
    if (hasPipe) closeSync(reading);
    const socket = this.#child.stdin as { _handle?: { fd: number } } | null;
    this.#fd = hasPipe ? writing : (socket?._handle?.fd ?? -1);
    this.#exited = new Promise((resolve) => {
      this.#child.on('error', () => resolve(1));
      this.#child.on('exit', (code, signal) => resolve(code ?? exitStatusFor(signal ?? 'SIGKILL')));
    });
    // Node closes its socket as the child exits, and the number may then be another file's.
    if (!hasPipe) this.#child.on('exit', () => this.#close());
    if (this.#child.pid !== undefined) return;
    this.#close();
    throw new MftshError('missing-dependency', `cannot start the shell ${shell}`);
  }

  write(text: string): void {
    const bytes = Buffer.from(text);
    this.#queue.push(bytes);
    this.#queuedBytes += bytes.length;
    this.#sendWhatFits();
    while (this.#queuedBytes > MOST_QUEUED_BYTES && pendingSignal[0] === 0) {
      sleepSync(RETRY_MS);
      this.#sendWhatFits();
    }
    if (this.#fd === -1) throw new ReaderGone();
    if (this.#queue.length > 0) this.#sending ??= this.#sendTheRest();
  }

  descriptor(): number {
    return this.#fd;
  }

  async finish(): Promise<number> {
    await this.#sending;
    this.#close();
    const status = await this.#exited;
    this.#restoreModes();
    return status;
  }

  async abandon(): Promise<void> {
    await endMarked(this.#mark);
    this.#child.kill('SIGKILL');
    this.#close();
    await this.#exited;
    this.#restoreModes();
    resetScreen();
  }

  async #sendTheRest(): Promise<void> {
    do {
      await setTimeout(RETRY_MS);
      this.#sendWhatFits();
    } while (this.#queue.length > 0);
    this.#sending = undefined;
  }

  #sendWhatFits(): void {
    try {
      for (let bytes; this.#fd !== -1 && (bytes = this.#queue[0]);) {
        const sent = writeWhatFits(this.#fd, bytes);
        this.#queuedBytes -= sent;
        if (sent < bytes.length) {
          this.#queue[0] = bytes.subarray(sent);
          return;
        }
        this.#queue.shift();
      }
    } catch (error) {
      if (!['EPIPE', 'ECONNRESET'].includes(errnoOf(error) ?? '')) throw error;
      this.#close();
    }
    this.#queue.length = this.#queuedBytes = 0;
  }

  #close(): void {
    if (this.#child.stdin) this.#child.stdin.destroy();
    else if (this.#fd !== -1) closeSync(this.#fd);
    this.#fd = -1;
  }
}

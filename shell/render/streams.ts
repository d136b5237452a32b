// Standard output and error. Node's streams take milliseconds to set up, so a tool does without.
import { errnoOf } from '../../transports/core/errors.js';
import { somethingMustFinish } from '../../transports/core/holdings.js';
import { cannotWrite, flush, writeAll } from '../../transports/core/write-all.js';
import { exitStatusFor } from '../signals.js';
import tty from '../start/quick-tty.js';
import { paint } from './text.js';

const DESCRIPTORS = { stdin: 0, stdout: 1, stderr: 2 } as const;
type Name = keyof typeof DESCRIPTORS;
type Outlet = 'stdout' | 'stderr';
const terminals: Partial<Record<Name, boolean>> = {};
let usesStreams = false;
let isOutputLost = false;
let failsAtExit = false;
let isExiting = false;
let isServer = false;
let flushesAtExit = false;
let endRun = (status: number): void => process.exit(status);

/** Takes standard output for one line at the prompt. */
export interface Diversion {
  /** What a pager gets is laid out and coloured as for the terminal. */
  readonly isPager: boolean;
  write(text: string): void;
  descriptor(): number;
}

let diversion: Diversion | undefined;
let aroundWrites = (write: () => void): void => write();

/** Lasts until what it returns is called. */
export function divertOutput(to: Diversion): () => void {
  const [before, level] = [diversion, paint.level];
  diversion = to;
  if (!to.isPager && !process.env.FORCE_COLOR) paint.level = 0;
  return (): void => {
    diversion = before;
    paint.level = level;
  };
}

export const isDiverted = (): boolean => diversion !== undefined;

/** The standard output to give to a child process. */
export const outputDescriptor = (): number => diversion?.descriptor() ?? DESCRIPTORS.stdout;

/** For the prompt, which makes room for output that comes while the user types. */
export function surroundWrites(around: typeof aroundWrites): void {
  aroundWrites = around;
}

export function isTerminal(name: Name): boolean {
  if (name === 'stdout' && diversion?.isPager === false) return false;
  return (terminals[name] ??= tty.isatty(DESCRIPTORS[name]));
}

/** For a failure that does not stop the run, or that comes as it exits. */
export function failAtExit(): void {
  const fail = (): void => void (process.exitCode ||= 1);
  fail();
  if (!failsAtExit) process.on('exit', fail);
  failsAtExit = true;
}

/** From now on a failed write stops nothing: a second exit would cut the clean-up short. */
export function beginExit(): void {
  isExiting = true;
}

/** Has lost output call `end` in place of exiting, until what it returns is called. */
export function onLostOutput(end: (status: number) => void): () => void {
  const before = endRun;
  endRun = end;
  return () => void (endRun = before);
}

function stop(status: number): void {
  if (isExiting) process.exitCode ||= status;
  else endRun(status);
}

function onWriteError(name: Outlet, error: unknown): void {
  // As any filter does, stop quietly once nobody is reading. But never in the middle of a burn.
  if (errnoOf(error) === 'EPIPE') {
    const goesOn = (name === 'stderr' && (isServer || isExiting)) || somethingMustFinish();
    if (!goesOn) stop(exitStatusFor('SIGPIPE'));
    return;
  }
  failAtExit();
  if (name === 'stderr') return;
  const goesOn = !isExiting && somethingMustFinish();
  if (!isOutputLost) {
    const { message } = cannotWrite('the output', error);
    writeTo('stderr', `mftsh: ${message}${goesOn ? '. The change to the card goes on.' : ''}\n`);
  }
  isOutputLost = true;
  if (!goesOn) stop(1);
}

/** NFS may refuse redirected output only when it is flushed. */
function flushOutput(): void {
  beginExit();
  try {
    flush(DESCRIPTORS.stdout);
  } catch (error) {
    onWriteError('stdout', error);
  }
}

function writeDirectly(name: Outlet, data: string | Uint8Array): void {
  writeAll(DESCRIPTORS[name], data);
  if (name === 'stderr') return;
  if (isExiting) flushOutput();
  else if (!flushesAtExit) process.on('exit', flushOutput);
  flushesAtExit = true;
}

function setBlocking(name: Outlet, blocks: boolean): void {
  (process[name] as { _handle?: { setBlocking?(on: boolean): void } })._handle?.setBlocking?.(
    blocks,
  );
}

/**
 * Node drops what a file did not take of a write, and `console` hides every failure. What a full
 * pipe will not take, Node queues without limit, and drops at exit.
 */
function checkWrites(name: Outlet): void {
  const stream = process[name];
  Reflect.set(stream, '_writev', null);
  stream._write = (chunk: string | Uint8Array, encoding, done): void => {
    try {
      writeDirectly(name, typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
    } catch (error) {
      onWriteError(name, error);
    }
    done();
  };
}

/** For any run in which other code may write to `process.stdout`. */
export function useNodeStreams(): void {
  usesStreams = true;
  for (const name of ['stdout', 'stderr'] as const) {
    setBlocking(name, true);
    if (!process[name].isTTY) checkWrites(name);
  }
}

/** For a server, whose clients' work must not end because nobody reads its warnings. */
export function outliveLostWarnings(): void {
  isServer = true;
}

/** For a server, which must never wait for its client to read. */
export function letOutputQueue(): void {
  if (!('_handle' in process.stdout)) return;
  setBlocking('stdout', false);
  for (const method of ['_write', '_writev']) Reflect.deleteProperty(process.stdout, method);
}

/** Output that cannot be written ends the run at once: a loop that never yields hears no event. */
export function writeTo(name: Outlet, text: string): void {
  let failure: unknown;
  if (diversion && name === 'stdout') {
    diversion.write(text);
  } else if (usesStreams) {
    aroundWrites(() => process[name].write(text));
    failure = process[name].errored;
  } else {
    try {
      writeDirectly(name, text);
    } catch (error) {
      failure = error;
    }
  }
  if (failure) onWriteError(name, failure);
}

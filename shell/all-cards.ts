// `--all`: a command on each local card in turn. Each has a process of its own, so that nothing
// it does can stop the rest.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostname } from 'node:os';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { type DeviceEntry, MftshError, isLocal, usageError } from '../plugins/contract/index.js';
import { packagePath } from '../transports/core/package.js';
import { type Host, isCard, slotOf } from './host.js';
import { describeError, toJsonLine } from './render/json.js';
import { exitStatusFor, settlePendingSignal } from './signals.js';

/** Of one card. Its line is built in memory. */
const MAX_OUTPUT_BYTES = 64 << 20;

interface Outcome {
  readonly ok: boolean;
  readonly status: number;
  readonly results: unknown[];
  readonly warnings: string[];
  readonly error: unknown;
}

/** The first function of each: a card with two ports must not be reset or burnt twice. */
function localCards({ session, output }: Host): DeviceEntry[] {
  const local = session.devices().filter(isLocal);
  for (const { name, state } of local) {
    if (state === 'unknown-chip') output.warning(`${name} is an unknown chip, and is left out`);
  }
  const cards = local.filter(isCard);
  if (cards.length === 0) {
    throw new MftshError('no-device', 'no card was found', { hint: 'Run "mftsh doctor".' });
  }
  return cards.filter((card) => card === cards.find((each) => slotOf(each) === slotOf(card)));
}

/** The tool would work on that one device each time, under every card's name. */
function refuseNamedDevice({ session }: Host, toolArgs: readonly string[]): void {
  const transports = session.transports.filter(({ name }) => name !== 'dump');
  const named = toolArgs
    .map((arg) => arg.replace(/^--?\w+=/, ''))
    .find((arg) => transports.some((transport) => transport.resolve(arg) !== undefined));
  if (named !== undefined) throw usageError(`--all chooses the devices, so "${named}" cannot`);
}

function parsedOrText(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return line;
  }
}

async function linesFrom(stream: Readable, onExcess: () => void): Promise<string[]> {
  const pieces: Buffer[] = [];
  let bytes = 0;
  for await (const piece of stream as AsyncIterable<Buffer>) {
    if ((bytes += piece.length) > MAX_OUTPUT_BYTES) onExcess();
    else pieces.push(piece);
  }
  return Buffer.concat(pieces).toString().split('\n').filter(Boolean);
}

async function outcomeOf(child: ChildProcess): Promise<Outcome> {
  let excess: MftshError | undefined;
  const onExcess = (): void => {
    if (!excess) child.kill();
    excess = new MftshError('memory-limit', `its output is over ${MAX_OUTPUT_BYTES >> 20} MiB`);
  };
  const [out, notes, ending] = await Promise.all([
    linesFrom(child.stdout as Readable, onExcess),
    linesFrom(child.stderr as Readable, onExcess),
    once(child, 'close'),
  ]);
  const [code, signal] = ending as [number | null, NodeJS.Signals];
  const status = code ?? exitStatusFor(signal);
  const errorIn = (line: string): unknown =>
    (Object(parsedOrText(line)) as { error?: unknown }).error;
  const errorAt = status === 0 ? -1 : notes.findLastIndex((line) => errorIn(line) !== undefined);
  const ok = status === 0 && !excess;
  const reported = excess ?? errorIn(notes[errorAt] ?? '');
  return {
    ok,
    status,
    results: excess ? [] : out.map(parsedOrText),
    warnings: notes.filter((_, at) => at !== errorAt).map((line) => line.replace(/^mftsh: /, '')),
    error: ok ? null : (reported ?? describeError(`it ended with status ${status}`)),
  };
}

/** `args` is the whole command line, and `words` its command. Exits 1 if any card failed. */
export async function runOnAllCards(
  host: Host,
  args: readonly string[],
  [word, ...rest]: readonly string[],
): Promise<number> {
  const { options, output } = host;
  if (word !== undefined && word !== 'run') refuseNamedDevice(host, rest);
  const readsLines = word === undefined && options.expression === undefined;
  if (readsLines && process.stdin.isTTY) throw usageError('--all needs a command, a script or -e');
  const cards = localCards(host);

  let child: ChildProcess | undefined;
  let stoppedBy: NodeJS.Signals | undefined;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.prependListener(signal, () => {
      stoppedBy = signal;
      if (child) child.kill(signal);
      else process.exit(exitStatusFor(signal));
    });
  }
  const input = readsLines ? await buffer(process.stdin) : '';
  const own = args.toSpliced(args.indexOf('--all'), 1);
  let status = 0;
  for (const { name, chip } of cards) {
    const command = [packagePath('dist/mftsh.js'), '--json', '-d', name, ...own];
    // In a session of its own, it hears a terminal's Ctrl-C once, from here. Twice would kill it.
    child = spawn(process.execPath, command, { detached: true });
    child.stdin?.on('error', () => undefined).end(input);
    const outcome = await outcomeOf(child);
    output.line(toJsonLine({ host: hostname(), device: name, chip, ...outcome }));
    if (settlePendingSignal()) stoppedBy ??= 'SIGINT';
    if (stoppedBy) return exitStatusFor(stoppedBy);
    if (!outcome.ok) status = 1;
  }
  return status;
}

import { type ChildProcess, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { MftshError, usageError } from '../../plugins/contract/index.js';
import { messageOf } from '../../transports/core/errors.js';
import { writeAttribute } from '../../transports/core/write-all.js';
import { exitCodeOf, runInLab } from '../../transports/sim/exec/run.js';
import { type CardStatus, Lab } from '../../transports/sim/lab.js';
import { DEFAULT_LAB } from '../../transports/sim/spec.js';
import type { Options } from '../options.js';
import type { Output } from '../render/output.js';

export const USAGE = `Lets any program use the simulated cards, as sysfs files in a private mount namespace.

  sim exec [-d sim:MODEL]... [--strict] -- COMMAND [ARGS]
  sim status
  sim reset CARD

  -d        a card to offer in place of the default lab; repeat it for more
  --strict  fail if a card objected to an access, or was left with a semaphore held
  status    inside COMMAND: each card's access counts, held semaphores and objections
  reset     power-cycles a card, which boots what its flash holds: inside COMMAND by its PCI address,
            and otherwise by a name with state=DIR`;

const FLAGS = {
  device: { type: 'string', short: 'd', multiple: true },
  strict: { type: 'boolean' },
} as const;

function forwardSignals(child: ChildProcess): void {
  for (const name of ['SIGTERM', 'SIGHUP'] as const) process.on(name, () => child.kill(name));
  // A terminal sends these to the command as well.
  for (const name of ['SIGINT', 'SIGQUIT'] as const) {
    process.on(name, () => process.stdin.isTTY || child.kill(name));
  }
}

/** Mounting needs root, and root in a user namespace is enough, for the vendor's tools too. */
function rerunInUserNamespace(): Promise<number> {
  const child = spawn('unshare', ['--map-root-user', ...process.argv], { stdio: 'inherit' });
  forwardSignals(child);
  return exitCodeOf(child);
}

function parseExec(args: string[]): { device?: string[]; strict?: boolean; command: string[] } {
  const { tokens } = parseArgs({ args, options: FLAGS, strict: false, tokens: true });
  const start = tokens.find(({ kind }) => kind === 'positional')?.index;
  if (start === undefined)
    throw usageError('sim exec needs a command', { hint: 'See "mftsh sim -h".' });
  try {
    const { values } = parseArgs({ args: args.slice(0, start), options: FLAGS });
    return { ...values, command: args.slice(start) };
  } catch (error) {
    throw usageError(messageOf(error), { hint: 'See "mftsh sim -h".' });
  }
}

async function exec(options: Options, args: string[], output: Output): Promise<number> {
  const { device = [], strict, command } = parseExec(args);
  if (process.geteuid?.() !== 0) return rerunInUserNamespace();
  const chosen = [...options.devices, ...device];
  const names = chosen.length > 0 ? chosen : DEFAULT_LAB;
  const { exitCode, cards } = await runInLab(names, command, forwardSignals);
  for (const card of cards) {
    output.violations(card);
    if (!strict) continue;
    for (const name of card.heldSemaphores) output.warning(`${card.name}: ${name} is still held`);
  }
  const faulted = cards.some((card) => card.violations.length + card.heldSemaphores.length > 0);
  return exitCode === 0 && strict && faulted ? 1 : exitCode;
}

function labFile(name: string): string {
  const lab = process.env.MFTSH_LAB;
  if (lab) return join(lab, name);
  throw new MftshError('no-device', 'that works only under "mftsh sim exec"');
}

const labStatus = (): CardStatus[] =>
  JSON.parse(readFileSync(labFile('status.json'), 'utf8')) as CardStatus[];

function reset([name, ...extra]: string[]): void {
  if (name === undefined || extra.length > 0) throw usageError('sim reset takes one card');
  if (name.includes(',state=') && !process.env.MFTSH_LAB) {
    const lab = new Lab([name]);
    lab.card(name).reset();
    lab.save();
    return;
  }
  const card = labStatus().find((each) =>
    [each.name, each.pciAddress, each.pciAddress.slice(5)].includes(name),
  );
  if (!card) throw new MftshError('no-device', `the lab has no card called "${name}"`);
  writeAttribute(labFile('reset'), card.pciAddress);
}

export function runSim(
  options: Options,
  words: string[],
  output: Output,
): Promise<number> | number {
  const [action, ...args] = words;
  if (action === 'exec') return exec(options, args, output);
  if (action === 'status') {
    output.result(labStatus());
  } else if (action === 'reset') {
    reset(args);
  } else if (action === '-h' || action === '--help') {
    output.prose(USAGE);
  } else {
    throw usageError('sim takes exec, status or reset', { hint: 'See "mftsh sim -h".' });
  }
  return 0;
}

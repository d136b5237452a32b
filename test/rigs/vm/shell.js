// `npm run vm`: a root shell in the virtual machine, or one command there.
import { parseArgs } from 'node:util';
import { MftshError } from '../../../transports/core/errors.ts';
import { parseSpec } from '../../../transports/sim/spec.ts';
import { ROOT } from '../../support/paths.js';
import { virtualMachine } from './boot-files.js';
import { MOST_CARDS, Machine, addressOfSlot } from './machine.js';

const USAGE = 'npm run vm -- [-d sim:MODEL]... [--kernel-options TEXT] [COMMAND]';
const { stdin, stdout, stderr } = process;

function refuse(message) {
  stderr.write(`vm: ${message}\nUsage: ${USAGE}\n`);
  process.exit(2);
}

function commandLine() {
  const options = {
    device: { type: 'string', short: 'd', multiple: true, default: ['sim:cx5', 'sim:cx3pro'] },
    'kernel-options': { type: 'string' },
  };
  try {
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    if (values.device.length > MOST_CARDS) refuse(`the machine holds at most ${MOST_CARDS} cards`);
    values.device.forEach((name) => parseSpec(name));
    return { ...values, command: positionals.join(' ') };
  } catch (error) {
    return refuse(`${error.message}${error instanceof MftshError ? ` ${error.hint ?? ''}` : ''}`);
  }
}

function interact(vm) {
  const size = () => ({ cols: stdout.columns || 80, rows: stdout.rows || 24 });
  const env = { TERM: process.env.TERM ?? 'xterm' };
  const shell = vm.start(`PS1='vm:\\w# ' exec bash --norc`, { terminal: size(), cwd: ROOT, env });
  stdout.on('resize', () => shell.resize(size().cols, size().rows));
  stdin.setRawMode(true).setEncoding('utf8').on('data', shell.write);
  return shell;
}

const { device: cards, 'kernel-options': kernelOptions, command } = commandLine();
const missing = virtualMachine();
if (missing) refuse(`it ${missing}`);
if (!command && !stdin.isTTY) refuse('a shell needs a terminal. Give a command instead');

stderr.write('Booting...\n');
const vm = await Machine.boot(cards, kernelOptions);
await vm.must('modprobe mlx5_core');
cards.forEach((name, index) => stderr.write(`${addressOfSlot(index)} is ${name}\n`));
if (!command) stderr.write(`Only ${vm.exchange} is shared with the host, until you exit.\n`);

const program = command ? vm.start(command, { cwd: ROOT }) : interact(vm);
program.onData((text, stream) => process[stream].write(text));
const ending = await program.ended;
if (ending.status === 'stopped') stderr.write(ending.stderr);
for (const { name, violations } of vm.status())
  for (const violation of new Set(violations)) stderr.write(`${name} objects: ${violation}\r\n`);
await vm.stop();
stdin.destroy();
process.exitCode = Number.isInteger(ending.status) ? ending.status : 1;

// A virtual machine that runs Debian's kernel and this host's programs on simulated cards.
// The cards live in this process, so it must not block while the guest works.
import { EventEmitter, once } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { MFTSH, scratch } from '../../support/paths.js';
import { until } from '../../support/run.js';
import { GuestMemory } from './memory.js';
import { serveProxy } from './proxy.js';
import { startQemu } from './qemu.js';
import { Slot } from './slot.js';

/** In the guest, and open to every user. */
const BIN = '/run/bin';

export const MOST_CARDS = 8;
export const addressOfSlot = (index) => `0000:0${index + 1}:00.0`;
export const folderOf = (address) => `/sys/bus/pci/devices/${address}`;

/** A program in the guest, shaped as one of node-pty's. */
class GuestProgram extends EventEmitter {
  stdout = '';
  stderr = '';
  ended = once(this, 'exit').then(([status]) => ({
    status,
    stdout: this.stdout,
    stderr: this.stderr,
  }));

  constructor(call) {
    super();
    for (const method of ['kill', 'write', 'resize'])
      this[method] = (...args) => call(method, args);
  }

  onData(listener) {
    this.on('output', listener);
  }

  onExit(listener) {
    this.once('exit', (exitCode) => listener({ exitCode }));
  }

  /** Waits for a pattern in what it has printed. */
  shows(pattern) {
    const all = () => this.stdout + this.stderr;
    return until(
      () => pattern.test(all()),
      () => `${pattern} in:\n${all()}`,
    );
  }
}

export class Machine {
  /** A folder that both sides see, at one path. */
  exchange = scratch();
  console = '';
  env;
  #memory = new GuestMemory();
  #slots = new Map();
  #programs = [];
  #qemu;
  #stopped;
  #ready;

  static async boot(cards, kernelOptions = '') {
    const machine = new Machine(cards, kernelOptions);
    await machine.#ready;
    await machine.must(`mkdir ${BIN}; ln -s '${MFTSH}' ${BIN}/mftsh`);
    // No firmware has turned the BARs on.
    for (const address of machine.#slots.keys())
      await machine.must(`echo 1 >${folderOf(address)}/enable`);
    return machine;
  }

  constructor(cards, kernelOptions) {
    const { exchange } = this;
    const PATH = `${BIN}:${dirname(process.execPath)}:/usr/sbin:/usr/bin:/sbin:/bin`;
    this.env = { PATH, HOME: '/run/home', TERM: 'xterm', LANG: 'C.UTF-8' };
    chmodSync(exchange, 0o777);

    const memory = this.#memory;
    this.#qemu = startQemu({ cards: cards.length, memory, exchange, kernelOptions });
    const { child, agent, qtest, cardSockets } = this.#qemu;
    const bus = { memory, store: (address, value) => qtest.write(`writel ${address} ${value}\n`) };
    cards.forEach((name, index) => {
      const slot = new Slot(bus, name);
      this.#slots.set(addressOfSlot(index), slot);
      serveProxy(cardSockets[index], slot);
    });
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => (this.console += text));
    this.#stopped = once(child, 'close');
    this.#ready = new Promise((resolve, reject) => {
      createInterface({ input: agent })
        .on('error', () => undefined)
        .on('line', (line) => this.#hear(JSON.parse(line), resolve));
      child.on('close', () => reject(this.#end()));
    });
  }

  /** The simulator's own card, to look behind the guest's back. */
  card(address) {
    return this.#slots.get(address).card;
  }

  status() {
    return [...this.#slots.values()].map((slot) => slot.status());
  }

  /** Gives the guest a file, and returns its path. */
  file(name, contents) {
    writeFileSync(join(this.exchange, name), contents);
    return join(this.exchange, name);
  }

  /** Starts a bash script. With `terminal`, as `{ cols, rows }`, it has one. */
  start(script, { terminal, env, cwd = this.exchange } = {}) {
    const id = this.#programs.length;
    const send = (message) => this.#qemu.agent.write(`${JSON.stringify({ id, ...message })}\n`);
    this.#programs.push(new GuestProgram((method, args) => send({ method, args })));
    send({ script, terminal, cwd, env: { ...this.env, ...env } });
    return this.#programs[id];
  }

  run(script, options) {
    return this.start(script, options).ended;
  }

  /** Returns what the script printed, and throws if any command in it fails. */
  async must(script, options) {
    const { status, stdout, stderr } = await this.run(`set -e\n${script}`, options);
    if (status !== 0) throw new Error(`${script}\nended with ${status}: ${stdout}${stderr}`);
    return stdout;
  }

  /** The value of mftsh's `code` on that device. The code holds no single quote. */
  async evaluate(device, code) {
    return JSON.parse(await this.must(`mftsh -d ${device} --json -e '${code}'`));
  }

  /** Takes a card out and puts in a new one. A driver that is loaded binds to it. */
  async fit(address, name) {
    const folder = folderOf(address);
    await this.must(`[ ! -e ${folder} ] || echo 1 >${folder}/remove`);
    this.#slots.get(address).fit(name);
    await this.rescan(address);
  }

  rescan(address) {
    const folder = folderOf(address);
    return this.must(
      `echo 1 >/sys/bus/pci/rescan; [ -e ${folder}/driver ] || echo 1 >${folder}/enable`,
    );
  }

  async stop() {
    this.#qemu.child.kill('SIGKILL');
    await this.#stopped;
  }

  #hear({ ready, id, stream, text, status }, onReady) {
    if (ready) return onReady();
    const program = this.#programs[id];
    if (!stream) return program.emit('exit', status);
    program[stream] += text;
    program.emit('output', text, stream);
  }

  /** Returns the error that fails whatever still waits on the guest. */
  #end() {
    for (const slot of this.#slots.values()) slot.close();
    this.#memory.close();
    const error = new Error(`the virtual machine stopped:\n${this.console.slice(-4000)}`);
    for (const program of this.#programs) {
      program.stderr += error.message;
      program.emit('exit', 'stopped');
    }
    return error;
  }
}

// Holds the lab, answers the shim, and runs the steps. It reads its job, and prints the results.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { Lab } from '../../../transports/sim/lab.ts';
import { accessDriver, fwctl, i2cDev, i2cStub } from './drivers.js';

const { cards, steps, folder, shim, offers, log } = JSON.parse(readFileSync(0, 'utf8'));
const lab = new Lab(cards);
const nodes = new Map();
let ioctls = [];

function put(path, contents = '') {
  mkdirSync(dirname(join(folder, path)), { recursive: true });
  writeFileSync(join(folder, path), contents);
}

function addNode(path, driver, card) {
  put(path);
  nodes.set(path, (question) => driver(card, question));
}

function addCard(card, index) {
  const { pciAddress, pciId, revision } = card.board;
  if (offers.includes('i2c')) {
    put(
      `sys/class/i2c-dev/i2c-${70 + index}/name`,
      `i2c-diolan-u2c at bus 001 device 00${index}\n`,
    );
    addNode(`/dev/i2c-${70 + index}`, i2cDev, card);
  }
  if (!offers.includes('pci')) return;
  const pci = `sys/bus/pci/devices/${pciAddress}`;
  for (const [name, value] of Object.entries({ vendor: 0x15b3, device: pciId, revision })) {
    put(`${pci}/${name}`, `0x${value.toString(16)}\n`);
  }
  const config = new Uint32Array(16);
  card.readConfig(0, config);
  put(`${pci}/config`, Buffer.from(config.buffer));
  put(`${pci}/vpd`, card.vpd.bytes);
  if (offers.includes('driver')) {
    put('sys/module/mstflint_access/refcnt');
    addNode(`/dev/${pciAddress}_mstconf`, accessDriver, card);
  }
  const { chip, recovery } = card.spec;
  if (offers.includes('fwctl') && chip.kind === 'adapter' && chip.image !== 'FS2' && !recovery) {
    put(`sys/class/fwctl/fwctl${index}/uevent`);
    symlinkSync(`/${pci}`, join(folder, `sys/class/fwctl/fwctl${index}/device`));
    addNode(`/dev/fwctl/fwctl${index}`, fwctl, card);
  }
}

const HEADER_BYTES = 96;
const ERRNOS = new Map([...getSystemErrorMap()].map(([number, [name]]) => [name, number]));
ERRNOS.set('EOPNOTSUPP', ERRNOS.get('ENOTSUP'));

/** Whether RIG_FAULT applies to this outcome. */
function strikes(when, { changes, result }) {
  return { any: true, unplug: true, write: changes, absent: result === 'ENXIO' }[when];
}

function answer(message) {
  const [request, detail, , wanted] = new Uint32Array(
    new Uint8Array(message.subarray(0, 16)).buffer,
  );
  const text = (start, end) => message.toString('latin1', start, end).replace(/\0.*/s, '');
  const [sent, fault] = [message.subarray(HEADER_BYTES), text(64, HEADER_BYTES)];
  if (log) ioctls.push({ request, detail, sent: sent.toString('hex'), wanted });
  const outcome = nodes.get(text(16, 64))({ request, detail, sent, wanted, fault });
  const [when, errno] = fault.split(':');
  const result = strikes(when, outcome) ? errno : outcome.result;
  if (when === 'unplug') rmSync(join(folder, text(16, 64)), { force: true });
  const failed = typeof result === 'string';
  const bytes = (!failed && outcome.bytes) || Buffer.alloc(0);
  const head = Int32Array.of(failed ? ERRNOS.get(result) : result, bytes.length);
  return Buffer.concat([Buffer.from(head.buffer), bytes]);
}

const server = createServer((socket) => {
  let pending = Buffer.alloc(0);
  socket.on('error', () => undefined);
  socket.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    if (pending.length < HEADER_BYTES) return;
    const [sent] = new Uint32Array(new Uint8Array(pending.subarray(8, 12)).buffer);
    if (pending.length < HEADER_BYTES + sent) return;
    socket.write(answer(pending));
    pending = Buffer.alloc(0);
  });
});

// Nothing of this machine's /sys is left, and of its /dev only these.
const KEPT = ['null', 'zero', 'urandom'];
const ENTER = `set -e
for name in ${KEPT.join(' ')}; do mount -n --bind /dev/$name "$1/dev/$name"; done
mount -n --rbind "$1/dev" /dev
mount -n --bind "$1/sys" /sys
LD_PRELOAD=$2 exec bash -o pipefail -c "$3"`;

async function runStep(command) {
  const asRoot = process.geteuid() === 0 ? [] : ['--map-root-user'];
  const child = spawn(
    'unshare',
    [...asRoot, '--mount', '--net', 'sh', '-c', ENTER, 'rig', folder, shim, command],
    {
      stdio: ['ignore', 'pipe', 'pipe'],
      env: { ...process.env, RIG_SOCKET: server.address(), MFTSH_SYSFS: '' },
    },
  );
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output))
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  ioctls = [];
  const [code, signal] = await once(child, 'close');
  // What the step unplugged is back for the next.
  for (const path of nodes.keys()) put(path);
  return { status: code ?? signal, ...output, cards: structuredClone(lab.status()), ioctls };
}

for (const name of KEPT) put(`dev/${name}`);
symlinkSync('/proc/self/fd', join(folder, 'dev/fd'));
const lockdown = offers.includes('lockdown') ? 'none [integrity]' : '[none] integrity';
put('sys/kernel/security/lockdown', `${lockdown} confidentiality\n`);
lab.allCards().forEach(addCard);
if (offers.includes('stub')) {
  put('sys/class/i2c-dev/i2c-60/name', 'SMBus stub driver\n');
  addNode('/dev/i2c-60', i2cStub());
}
await once(server.listen(join(folder, 'socket')), 'listening');
const results = {};
for (const [name, command] of Object.entries(steps)) results[name] = await runStep(command);
server.close();
lab.save();
process.stdout.write(JSON.stringify(results));

// Preloaded into mftsh under `sim exec`. It sends the process a real SIGKILL at the config access
// number KILL_AFTER, counting those after which the first card has every lock of KILL_HOLDING held.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');

const wanted = process.env.KILL_HOLDING.split(',');
let left = Number(process.env.KILL_AFTER);

function transfer(addon, args) {
  const moved = addon.transfer(...args);
  const [card] = JSON.parse(readFileSync(join(process.env.MFTSH_LAB, 'status.json'), 'utf8'));
  const holds = wanted.every((lock) => card.heldSemaphores.includes(lock));
  if (holds && --left === 0) process.kill(process.pid, process.env.KILL_WITH ?? 'SIGKILL');
  return moved;
}

const { dlopen } = process;
process.dlopen = (module, path, ...rest) => {
  dlopen(module, path, ...rest);
  if (!path.endsWith('transports/native/addon.node')) return;
  const addon = module.exports;
  module.exports = Object.create(addon, {
    transfer: { value: (...args) => transfer(addon, args) },
  });
};

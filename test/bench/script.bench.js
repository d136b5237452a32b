import { rig } from '../support/needs.js';
import { ROOT, scratchFile } from '../support/paths.js';
import { inLab } from '../support/rig.js';
import { run } from '../support/run.js';
import { atMost, inTurns, printed } from './measure.js';

export const needs = [rig];

/** An expression for the nanoseconds that `code` takes, once it is warm. */
const timing = (code, count) => `(() => {
  const loop = () => { for (let n = 0; n < ${count}; n++) ${code} };
  loop();
  const start = Date.now();
  loop();
  return (Date.now() - start) * 1e6 / ${count};
})()`;

const BARE_CALLBACK = `
const ivm = require('isolated-vm');
const context = new ivm.Isolate().createContextSync();
context.global.setSync('read', new ivm.Callback((address) => address));
console.log(context.evalSync(${JSON.stringify(timing('read(0xf0014)', 5e5))}));`;

const SET_UP = 'const addresses = Array.from({ length: 1000 }, (_, n) => 0x1000 + n * 4);';

/** A mapped BAR is the fastest path, so it shows the cost of the sandbox at its worst. */
const onBar = (command) => () => printed(inLab(['sim:cx3,bar=on'], { command }).command);
const inScript = (code) => onBar(`mftsh run ${scratchFile('a.js', `${SET_UP} print(${code})`)}`);

export async function* rows() {
  yield {
    what: '`dev.cr.read` from a script',
    unit: 'ns',
    peerName: 'a bare isolated-vm callback',
    target: atMost(2),
    ...(await inTurns(5, {
      ours: inScript(timing('dev.cr.read(0xf0014)', 5e5)),
      peer: () => printed(run('node', ['--no-node-snapshot', '-e', BARE_CALLBACK], { cwd: ROOT })),
    })),
  };
  for (const [name, args] of [
    ['readBlock', '0x1000, 1000'],
    ['batch', 'addresses'],
  ]) {
    const code = timing(`dev.cr.${name}(${args})`, 1e4);
    yield {
      what: `\`${name}\` of 1,000 dwords from a script`,
      unit: 'ns',
      peerName: 'the prompt',
      target: atMost(2),
      ...(await inTurns(5, { ours: inScript(code), peer: onBar(`mftsh -e '${SET_UP} ${code}'`) })),
    };
  }
}

// The clients, against peers that misbehave.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import fc from 'fast-check';
import t from 'tap';
import { scratch, scratchFile } from '../../support/paths.js';
import { SlidingWindow } from '../../../transports/remote/link/window.ts';
import { Conversation } from '../../../transports/remote/mtserver/conversation.ts';
import { parseRemoteName, remoteName } from '../../../transports/remote/names.ts';
import { Splitter } from '../../../transports/remote/splitter.ts';
import { FarDevice } from '../../../transports/remote/ssh/far-device.ts';
import { Lab, simTransport } from '../../../transports/sim/transport.ts';
import { jsonLines, mftsh, start } from '../../support/run.js';

const START_COMMAND = 'W 0x0 0x90010001';

/** Prints what each piece of code gives, or the code of its error. */
const attempts = (...pieces) =>
  pieces.map((code) => `try { print(${code}) } catch (error) { print(error.code) }`).join('\n');

/** An mtserver on a simulated card, where `meddle` may answer a request in its own way. */
async function faultyServer(t, meddle) {
  const { open } = simTransport(new Lab(['sim:cx5']), true);
  const heard = [];
  const server = createServer({ noDelay: true }, (socket) => {
    const conversation = new Conversation({ names: ['sim:cx5'], writable: true, open });
    const splitter = new Splitter('\0', 2000);
    socket.on('error', () => undefined).on('close', () => conversation.close());
    socket.on('data', (bytes) => {
      for (const request of splitter.push(bytes)) {
        heard.push(request);
        const reply = meddle(request, socket) ?? conversation.answer(request);
        if (typeof reply === 'string') socket.write(`${reply}\0`);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close());
  return { heard, name: `127.0.0.1:${server.address().port},sim:cx5` };
}

async function outcomes(name, pieces, env) {
  const args = ['--json', '--allow', 'write', '-d', name, '-e', attempts(...pieces)];
  return jsonLines((await start(args, { env }).ended).stdout).slice(0, pieces.length);
}

t.test('an mtserver that fails gives a named error, and no write goes twice', async (t) => {
  const { name, heard } = await faultyServer(t, (request, socket) => {
    if (request === 'W 0x2000 0x1' || request === 'R 8196') return socket.destroy();
    if (request === 'W 0x2000 0x2') return false;
    if (request === 'R 8200') return 'O 0x12';
    if (request === 'R 8204') return 'O 0x00000001\0O 0x00000002';
    if (request === 'R 8208') return 'E Input/output error';
    // The poll that follows the start of a command.
    if (request === 'R 0' && heard.at(-2) === START_COMMAND) return socket.destroy();
  });
  const again = '(use(dev.name), 0)';
  const cases = [
    ['dev.cr.write(0x2000, 1)', 'outcome-unknown'],
    ['dev.cr.write(0x2000, 1)', 'device-lost'],
    [`${again} + dev.cr.read(0x2004)`, 'device-lost'],
    [`${again} + dev.cr.read(0x2008)`, 'bad-reply'],
    [`${again} + dev.cr.read(0x200c)`, 1],
    ['dev.cr.read(0xf0014)', 'bad-reply'],
    [`${again} + dev.cr.batch([0x2010, { write: 0x2000, value: 3 }])`, 'io'],
    ['dev.cr.read(0xf0014)', 0x20d],
    ['dev.temp.read()', 'device-lost'],
    [`${again} + dev.cr.write(0x2000, 2)`, 'outcome-unknown'],
  ];
  const seen = await outcomes(
    name,
    cases.map(([code]) => code),
    { MFTSH_REMOTE_TIMEOUT: '4' },
  );
  t.strictSame(
    seen,
    cases.map(([, outcome]) => outcome),
  );
  t.strictSame(
    heard.filter((each) => each.startsWith('W 0x2000')),
    ['W 0x2000 0x1', 'W 0x2000 0x2'],
  );
});

t.test('one reply too many gives no value to the wrong address', async (t) => {
  const { name } = await faultyServer(t, (request) =>
    request === 'R 8192' ? 'O 0x00000001\0O 0x00000002' : undefined,
  );
  t.strictSame(await outcomes(name, ['dev.cr.batch([0x2000, 0x3000, 0x4000])']), ['bad-reply']);
});

t.test('with --conservative, an mtserver gets one request at a time', async (t) => {
  const { name, heard } = await faultyServer(t, () => undefined);
  async function run(env) {
    const values = await outcomes(name, ['dev.cr.batch([0x2000, 0x3000, 0x4000])'], env);
    // Only requests that travel together are followed by a check of the count.
    return { values, after: heard[heard.lastIndexOf('R 16384') + 1] };
  }
  const [usual, conservative] = [await run(), await run({ MFTSH_CONSERVATIVE: '1' })];
  t.strictSame(conservative.values, usual.values);
  t.equal(usual.after, 'V');
  t.not(conservative.after, 'V');
});

t.test('a register set that is cut short has an unknown outcome', async (t) => {
  let commands = 0;
  const { name, heard } = await faultyServer(t, (request, socket) => {
    if (request === 'R 0' && heard.at(-2) === START_COMMAND && ++commands === 2)
      return socket.destroy();
  });
  t.strictSame(await outcomes(name, ['dev.trace.mask(1)']), ['outcome-unknown']);
});

t.test('a peer that never greets is unreachable', async (t) => {
  const { name } = await faultyServer(t, () => false);
  const env = { MFTSH_REMOTE_TIMEOUT: '1', MFTSH_SSH: 'sleep 300 #' };
  const opens = [`open("${name}")`, 'open("ssh://far/sim:cx5")'];
  const { stdout } = await start(['--json', '-e', attempts(...opens)], { env, detached: true })
    .ended;
  t.strictSame(jsonLines(stdout).slice(0, 2), ['unreachable', 'unreachable']);
});

/** Stands in for ssh: it runs the far end here, behind `filter`, after a chatty login script. */
const localSsh = (filter = 'cat') => ({
  MFTSH_SSH: `bash ${scratchFile('ssh', `printf 'Welcome\\nhome'; exec mftsh serve --stdio < <(${filter})`)}`,
});

t.test('over ssh, a lost write is unknown, and opening again logs in again', async (t) => {
  const env = localSsh(`sed -u '/"1":77/Q'`);
  const pieces = ['dev.cr.write(0x2000, 77)', 'dev.cr.read(0)', 'use(dev.name).cr.read(0xf0014)'];
  t.strictSame(await outcomes('ssh://far/sim:cx5', pieces, env), [
    'outcome-unknown',
    'device-lost',
    0x20d,
  ]);
});

t.test('over ssh, a reply of the wrong shape is never a result', async (t) => {
  const code = 'dev.cr.read(0xf0014)';
  for (const wrong of ['{"result":"525"}', '{"result":-1}', '{}', '[525]', 'motd']) {
    const script = `mftsh serve --stdio | sed -u 's/^{"result":525}$/${wrong}/'`;
    const env = { MFTSH_SSH: `bash ${scratchFile('ssh', script)}` };
    t.strictSame(await outcomes('ssh://far/sim:cx5', [code], env), ['bad-reply'], wrong);
  }
});

t.test('--conservative reaches the far end of ssh', async (t) => {
  async function usesPairs(env) {
    const log = scratchFile('log', '');
    const all = { ...localSsh(), ...env, MFTSH_SIM_ACCESS_LOG: log };
    t.strictSame(await outcomes('ssh://far/sim:cx5', ['dev.cr.read(0xf0014)'], all), [0x20d]);
    // A line starts with the process and its call.
    const calls = readFileSync(log, 'utf8').match(/^\d+ \d+/gm);
    return new Set(calls).size < calls.length;
  }
  t.strictSame([await usesPairs(), await usesPairs({ MFTSH_CONSERVATIVE: '1' })], [true, false]);
});

t.test('a read that Ctrl-C cuts off leaves no semaphore, and no stale reply', async (t) => {
  const code = `const { runInThisContext } = await import("node:vm");
    const { writeFileSync } = await import("node:fs");
    writeFileSync("pid", String(process.pid));
    try { runInThisContext("dev.cr.read(0xf0400)", { breakOnSigint: true }) }
    catch { writeFileSync("cut", "") }
    [dev.cr.read(0xf0014), dev.cr.read(0xf0400) >>> 31]`;
  // The read of the semaphore is held back until the signal has ended its caller.
  const filter = `while IFS= read -r line; do
    if [[ $line = *${0xf0400}* && ! -e cut ]]; then
      kill -INT $(cat pid); for n in {1..6000}; do [ -e cut ] && break; sleep 0.01; done
    fi
    printf '%s\\n' "$line"; done`;
  const { stdout } = mftsh(['--json', '--allow', 'write', '-d', 'ssh://far/sim:cx5', '-e', code], {
    cwd: scratch(),
    env: { ...localSsh(filter), MFTSH_NO_ADDON: '1' },
  });
  t.strictSame(jsonLines(stdout), [[0x20d, 0]]);
});

t.test('a sandboxed script takes a remote card', async (t) => {
  const { stdout } = mftsh(['run', '--json', '-d', 'ssh://far/sim:cx5,temp=33', 'health'], {
    env: localSsh(),
  });
  t.has(jsonLines(stdout), [[{ temperatureC: 33, healthy: true }]]);
});

t.test('a run over ssh is recorded and replayed like any other', async (t) => {
  const cwd = scratch({ 'list.csv': '0x1000,2000,\n' });
  const code =
    '[dev.temp.read(), await dev.i2c.scan(), (await dev.dump.cr({ list: "list.csv" })).length]';
  const run = (...args) => mftsh(['--json', ...args, '-e', code], { cwd, env: localSsh() });
  const live = run('-d', 'ssh://far/sim:cx5', '--record', 'log');
  t.match(jsonLines(live.stdout), [[47, [{ state: 'present' }]]]);
  t.strictSame(run('-d', 'replay:log'), live);
  t.match(readFileSync(`${cwd}/log`, 'utf8'), /"access":"ssh\/vsec"/);
});

t.test('the far end calls only what a capability declares', async (t) => {
  const device = new FarDevice(simTransport(new Lab(), false).open('sim:cx5'));
  for (const method of ['giveBack', 'constructor']) {
    t.throws(() => device.call('cr', method, [], 0), { code: 'unsupported' });
  }
  const { pairs } = device.call('cr', 'scan', [0, 1000], 0);
  t.equal(pairs.length, 2000, 'a scan is not cut at the length of a local one');
  device.close();
});

t.test('names', async (t) => {
  const forms = {
    'ssh://root@node1:2222/03:00.0': {
      peer: { user: 'root', host: 'node1', port: 2222 },
      device: '03:00.0',
    },
    'ssh://[2001:db8::1]/dev/i2c-3': { peer: { host: '2001:db8::1' }, device: '/dev/i2c-3' },
    'ssh://node1//tmp/a dump': { device: '/tmp/a dump' },
    '/dev/mst/mft:23108,@dev@mst@mt26428_pci_cr0': {
      peer: { host: 'mft', port: 23108 },
      device: '/dev/mst/mt26428_pci_cr0',
    },
  };
  for (const [name, parts] of Object.entries(forms)) {
    t.has(parseRemoteName(name), parts);
    t.equal(remoteName(parseRemoteName(name)), name);
  }
  for (const name of ['0000:03:00.0', 'sim:cx5,temp=3', 'lid-3,mlx4_0,1'])
    t.equal(parseRemoteName(name), undefined);
  for (const name of ['ssh://-v/x', 'ssh://a b/x', 'ssh:///x', 'ssh://a:0/x', 'a:65536,x']) {
    t.throws(() => parseRemoteName(name), { code: 'bad-argument' }, name);
  }
});

t.test(
  'the window sends every request once, and acknowledges every reply but the last',
  async (t) => {
    const property = fc.property(
      fc.integer({ min: 1, max: 900 }),
      fc.infiniteStream(fc.nat(400)),
      (count, takes) => {
        const text = Array.from({ length: count }, (_, at) => `R ${4096 + at * 4}\0`).join('');
        const window = new SlidingWindow(text, '\0', count);
        let [sent, whole] = ['', 0];
        for (let answered = 0; answered < count;) {
          const piece = window.next(answered);
          if (piece === '') return false;
          sent += piece;
          whole += piece.split('\0').length - 1;
          answered += 1 + (takes.next().value % (whole - answered));
        }
        return sent === text;
      },
    );
    t.equal(fc.check(property, { seed: 7, numRuns: 200 }).counterexample, null);
  },
);

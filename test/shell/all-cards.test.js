import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import t from 'tap';
import { fixture, scratch } from '../support/paths.js';
import { jsonLines, mftsh, start, until } from '../support/run.js';

t.test("one card's failure, exit or crash does not stop the rest", async (t) => {
  const code = `if (dev.name === "sim:cx3pro") process.kill(process.pid, "SIGKILL");
    if (dev.name === "sim:spectrum2") { console.log("plain"); console.error("odd"); exit(3) }
    print(dev.info.hardwareId); dev.temp.read()`;
  const { status, stdout } = mftsh(['--sim', '--all', '-e', code]);
  const lines = jsonLines(stdout);
  t.equal(status, 1);
  t.strictSame(lines[0], {
    host: hostname(),
    device: 'sim:cx5',
    chip: 'ConnectX-5',
    ok: true,
    status: 0,
    results: [0x20d, 47],
    warnings: [],
    error: null,
  });
  t.has(lines.slice(1), [
    { ok: false, status: 137 },
    { ok: false, status: 3, results: ['plain'], warnings: ['odd'] },
    { ok: true, device: 'sim:cx7' },
    { ok: false, results: [0x20d], error: { code: 'recovery-mode' } },
  ]);
});

t.test('a card with two functions is visited once, and no added device is', async (t) => {
  const functions = ['0000:03:00.0', '0000:03:00.1', '0000:04:00.0'].flatMap((address) => [
    [`bus/pci/devices/${address}/vendor`, '0x15b3\n'],
    [`bus/pci/devices/${address}/device`, '0x1017\n'],
  ]);
  const env = {
    MFTSH_SYSFS: scratch(Object.fromEntries(functions)),
    XDG_STATE_HOME: scratch({
      'mftsh/remote-devices.json': readFileSync(fixture('remote-devices-v1.json')),
    }),
  };
  const { status, stdout } = mftsh(['--all'], { env, input: '1\n2\n' });
  t.equal(status, 0);
  t.strictSame(
    jsonLines(stdout).map(({ device, results }) => `${device} ${results}`),
    ['0000:03:00.0 1,2', '0000:04:00.0 1,2'],
  );
});

t.test('a signal ends the current card, and skips the others', async (t) => {
  const cwd = scratch({ started: '' });
  const code = `(await import("node:fs")).writeFileSync("started", "1"); await sleep(300000)`;
  const { child, ended } = start(['--sim', '--all', '-e', code], { cwd });
  await until(
    () => readFileSync(`${cwd}/started`, 'utf8') === '1',
    () => 'the first card',
  );
  child.kill('SIGINT');
  const { status, stdout } = await ended;
  t.equal(status, 130);
  t.strictSame(
    jsonLines(stdout).map(({ error }) => error.code),
    ['interrupted'],
  );
});

t.test('what cannot be meant for every card is refused', async (t) => {
  const refusals = [
    [['-d', 'sim:cx5', 'mget_temp'], /--device is for one device/],
    [['mcra', 'cx7', '0x1000', '1'], /--all chooses the devices, so "cx7"/],
    [['mst', 'status'], /--all does not go with "mst"/],
  ];
  for (const [args, stderr] of refusals) {
    t.match(mftsh(['--sim', '--all', ...args]), { status: 2, stderr });
  }
  t.match(mftsh(['--all', 'mget_temp']), { status: 1, stderr: /no card was found/ });
});

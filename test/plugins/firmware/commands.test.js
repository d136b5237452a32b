// flint and mlxburn as typed, on cards that are kept between runs.
import { chmodSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { VPD_BYTES, imageOf, openImage, romBytes, romFile } from '../../support/images.js';
import { MFTSH, scratch, scratchFile } from '../../support/paths.js';
import { mftsh, start } from '../../support/run.js';
import { savedAs } from '../../support/saved-as.js';

const kept = (model) => `sim:${model},state=${scratch()}`;
const flint = (device, line, options) =>
  mftsh(['flint', '-d', device, ...line.split(' ')], options);
const mlxburn = (line, options) => mftsh(['mlxburn', ...line.split(' ')], options);
const queried = (device) => JSON.parse(flint(device, 'q --json').stdout);
const NEW = await imageOf('cx3pro,fw=2.43.1');

t.test('a burn shows its plan, asks, and exits as flint does', async (t) => {
  const card = kept('cx3pro');
  const log = join(scratch(), 'log');
  t.match(flint(card, `-i ${NEW} --dry-run b`), {
    status: 0,
    stdout: /flash: +2.42.5000\n.*version: +2.43.0001\n.*kept: GUID.*0x80000, failsafe.*Dry run/s,
  });
  t.equal(queried(card).version, '2.42.5000');
  t.match(
    flint(card, `-i ${NEW} -log ${log} burn`).stdout,
    /Erasing.*Writing.*Reading back.*2.43.0001 is on the flash, and 2.42.5000 is running/s,
  );
  t.match(readFileSync(log, 'utf8'), /Started: flint.*New FW version.*Done\n$/s);
  t.match(flint(card, 'q').stdout, /^FW Version: +2.43.0001\nFW Version\(Running\): +2.42.5000$/m);
  mftsh(['sim', 'reset', card]);
  t.equal(queried(card).pending, false);
  t.match(flint(card, `-i ${NEW} -no b`), { status: 7, stdout: /the same as.*\[n\] : n/s });
  t.match(flint(card, `-i ${NEW} -nofs b`, { input: 'y\nn\n' }), {
    status: 1,
    stderr: /nothing was written.*not be failsafe/,
  });
  const quiet = flint(card, `-i ${NEW} -nofs -s b`, { input: 'y\ny\n' });
  t.strictSame([quiet.status, /Erasing/.test(quiet.stdout), queried(card).slot], [0, false, 0]);
  t.has(JSON.parse(flint(card, `-i ${NEW} -y --json b`).stdout), {
    route: 'gateway',
    next: { slot: 0x80000 },
  });
});

t.test('a switch with no effect is refused by name', async (t) => {
  for (const [line, reason] of [
    ['-nofs q', /-nofs has no effect on query/],
    ['-clear_semaphore q', /No command is allowed/],
    ['-guids 1 2 3 sg', /takes 4 values, not 3/],
    ['rw 2', /not a multiple of 4/],
    ['wbne 0 8 1', /but 1 dwords follow/],
    ['-flash_params X,21,1 cfi', /Bad flash type/],
  ])
    t.match(flint('sim:cx3pro', line), { status: 1, stderr: reason });
  for (const [line, reason] of [
    [`-image ${NEW} -pe_i2c 1`, /pe_i2c has no public mechanism/],
    [`-image ${NEW} -conf a.ini`, /goes with -fw/],
    [`-image ${NEW} -wrimage a -format IMAGE`, /IMAGE has no public description/],
    [`-image ${NEW} -dev_type 4099`, /not of -dev_type 4099/],
  ])
    t.match(mlxburn(`-dev sim:cx3pro ${line}`), { status: 1, stderr: reason });
});

t.test('Ctrl-C says which image will boot', async (t) => {
  const big = await imageOf('cx3pro,fw=2.43.1', {
    rom: scratchFile('big.mrom', Buffer.concat([romBytes()], 0xf0000)),
  });
  const folder = scratch();
  const { child, ended, shows } = start([
    'flint',
    '-d',
    `sim:cx3pro,part=SST25VFxx,state=${folder}`,
    '-i',
    big,
    'b',
  ]);
  await shows(/Writing/);
  child.kill('SIGINT');
  t.match(await ended, {
    status: 130,
    stderr: /stopped while .* boot the old image, 2.42.5000, which is untouched/,
  });
  t.strictSame(JSON.parse(readFileSync(join(folder, 'card.json'))).semaphores, {});
});

t.test('a stuck lock is cleared only on request', async (t) => {
  const folder = scratch();
  t.equal(
    flint(`sim:cx4,state=${folder},fault=stuck-flash-semaphore`, '-ocr -clear_semaphore').status,
    0,
  );
  t.strictSame(JSON.parse(readFileSync(join(folder, 'card.json'))).semaphores, {});
});

t.test('a later card is locked with a key, which is not logged', async (t) => {
  const [card, log] = [kept('cx5,size=1'), join(scratch(), 'log')];
  t.match(flint(card, 'set_key', { input: '12\n13\n' }).stderr, /keys differ/);
  t.equal(flint(card, `-log ${log} hw_access disable 22062011`).status, 0);
  t.match(flint(card, 'q').stderr, /locked by secure host/);
  t.match(flint(card, 'hw_access enable 1').stderr, /refused the key/);
  t.equal(flint(card, 'hw_access enable', { input: '22062011\n' }).status, 0);
  t.strictSame(
    [queried(card).version, /2206/.test(readFileSync(log, 'utf8'))],
    ['16.35.2000', false],
  );
});

t.test('mlxburn chooses the image and the ROM for the card', async (t) => {
  const folder = scratch({
    'a.bin': readFileSync(NEW),
    'b.bin': readFileSync(await imageOf('cx3pro,fw=2.44.1')),
    'c.bin': readFileSync(await imageOf('cx3pro,fw=2.45.1,psid=OTHER')),
    'exp_rom/pxe/new.mrom': romBytes({ version: [3, 9, 9], deviceId: 4103 }),
    'exp_rom/pxe/other.mrom': romBytes({ deviceId: 4099 }),
    'exp_rom/uefi.mrom': romBytes({ kind: 0x11 }),
  });
  const card = kept(`cx3pro,flash=${await imageOf('cx3pro', { rom: romFile() })}`);
  t.match(
    mlxburn(`-dev ${card} -img_dir ${folder} -exp_rom AUTO -dev_type 4103 -force`).stdout,
    /b.bin.*new.mrom.*completed successfully/s,
  );
  t.has(queried(card), { version: '2.44.0001', roms: [{ version: '3.9.9' }] });
  t.equal(
    mlxburn(`-dev ${card} -fwver`).stdout,
    '-I- FW Version: 2.42.5000\n-I- FW Version on flash: 2.44.0001\n',
  );
  t.equal(mlxburn(`-dev ${card} -query`).stdout, flint(card, 'q').stdout);
});

t.test('-wrimage adapts a built image', async (t) => {
  const cwd = scratch({ 'vpd.bin': VPD_BYTES });
  t.equal(
    mlxburn(
      `-image ${await imageOf('connectib,size=1')} -wrimage a.bin -format BINARY -base_guid 0x0002c903002ef500 -vpd_r_file vpd.bin`,
      { cwd },
    ).status,
    0,
  );
  const { fw, flash } = openImage(join(cwd, 'a.bin'));
  const { uids, originalUids } = await fw.query();
  t.strictSame([uids[2].base, originalUids], ['0002c92ef500', uids]);
  t.strictSame(await flash.read(0xf9000, VPD_BYTES.length), VPD_BYTES);
  t.has(await fw.verify(), { ok: true });
});

t.test("an .mlx goes to the vendor's generator, and never to our own link", async (t) => {
  const cwd = scratch({
    'fw.mlx': '',
    'ini/other.ini': '[ADAPTER]\nPSID = OTHER\n',
    'ini/ours.ini': Buffer.from('\ufeff[ADAPTER]\r\nPSID = SIM_0000000503\r\n', 'utf16le'),
    'vendor/mlxburn': `#!/bin/sh\necho "$@" >args; for last; do :; done; cp ${NEW} "$last"\n`,
  });
  const ours = scratch();
  symlinkSync(MFTSH, join(ours, 'mlxburn'));
  chmodSync(join(cwd, 'vendor/mlxburn'), 0o755);
  const card = kept('cx3pro');
  const run = (...folders) =>
    mlxburn(`-dev ${card} -fw_dir . -conf_dir_list vendor,ini`, {
      cwd,
      env: { PATH: [...folders, process.env.PATH].join(':') },
    });
  t.match(run(ours), {
    status: 1,
    stdout: /ini\/ours.ini \(PSID = SIM_0000000503\)/,
    stderr: /needs the vendor's closed generator/,
  });
  t.equal(run(ours, join(cwd, 'vendor')).status, 0);
  const [, image] = /^-fw fw.mlx -conf ini\/ours.ini -wrimage (.*)\n$/.exec(
    readFileSync(join(cwd, 'args'), 'utf8'),
  );
  t.strictSame([queried(card).version, existsSync(image)], ['2.43.0001', false]);
});

t.test('VPD keywords, however the file was saved', async (t) => {
  const text = 'V1 = MY-ASCII-KEYWORD\nV2:BIN = 1234abcd\n';
  for (const [form, bytes] of Object.entries(savedAs(text))) {
    const { stdout } = mlxburn(
      `-dev sim:cx5 -vpd_prog_rw ${scratchFile('keywords', bytes)} --json`,
    );
    t.strictSame(JSON.parse(stdout).writable, { V1: 'MY-ASCII-KEYWORD', V2: '1234abcd' }, form);
  }
  const card = kept('cx4');
  for (const [line, reason] of [
    ['PN=x', /not writable/],
    ['V1:BIN=123', /even number/],
    [`V1=${'x'.repeat(200)}`, /more bytes than/],
  ])
    t.match(mlxburn(`-dev ${card} -vpd_set_keyword ${line}`), { status: 1, stderr: reason });
  mlxburn(`-dev ${card} -vpd_set_keyword V3=three`);
  t.match(
    mlxburn(`-dev ${card} -vpd_rw`).stdout,
    /PN +Part Number +SIM-CX4.*YA .* N\/A\n +V3 .* three/s,
  );
  t.notMatch(mlxburn(`-dev ${card} -vpd`).stdout, /three/);
});

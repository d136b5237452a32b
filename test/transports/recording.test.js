import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { read, write } from '../../transports/core/batch.ts';
import { FLASH_DATA } from '../../transports/core/flash-gateway-layouts.ts';
import { accessText } from '../../transports/recording/describe.ts';
import { toRecordedText } from '../../transports/recording/format.ts';
import { openObserved } from '../../transports/recording/observe.ts';
import { needs, rig } from '../support/needs.js';
import { fixture, scratch, scratchFile } from '../support/paths.js';
import { inLab } from '../support/rig.js';
import { mftsh } from '../support/run.js';
import { savedAs } from '../support/saved-as.js';

const V1 = fixture('recording-v1.jsonl');
const V1_CODE = '[dev.cr.read(0xf0014), dev.cr.readBlock(0xf0014, 1), dev.temp.read()]';
const replay = (file, code) => mftsh(['-d', `replay:${file}`, '--json', '-e', code]);

t.test('work on a card in sysfs replays with no card', needs(rig), async (t) => {
  const file = join(scratch(), 'bug.jsonl');
  const script = scratchFile(
    'bug.js',
    `print(dev.info.chip, dev.temp.read(), await dev.flash.read(0, 64));
    for await (const event of dev.trace.stream({ mask: ['ICMD'], count: 1 })) print(event);
    print((await dev.i2c.scan())[0].bus);
    try { dev.i2c.read(0x56, 0, 1) } catch (error) { print(error.code) }`,
  );
  const { live } = inLab(['sim:cx5,temp=61'], { live: `mftsh run --record ${file} ${script}` });
  t.match(live.stdout, /^ConnectX-5 .*4d 54 46 57.*\ncage 0\nno-device\n$/s);
  t.strictSame(mftsh(['run', '-d', `replay:${file}`, script]), {
    status: 0,
    stdout: live.stdout,
    stderr: '',
  });
  t.equal(statSync(file).mode & 0o777, 0o600);
  t.match(mftsh(['--sim', '--record', file, '-e', '1']).stderr, /exists already/);
});

t.test("a tool's run, and its failure, replay", async (t) => {
  const file = join(scratch(), 'bug.jsonl');
  const live = mftsh(['--record', file, 'mget_temp', '-d', 'sim:cx3pro']);
  t.match(live, { status: 1, stderr: /refuses MTMP/ });
  t.strictSame(mftsh(['mget_temp', '-d', `replay:${file}`]), live);
});

t.test('format 1 opens, however it was saved', async (t) => {
  const text = readFileSync(V1, 'utf8');
  const forms = { 'as written': text, 'cut by a crash': `${text}{"device":"sim`, ...savedAs(text) };
  for (const [how, bytes] of Object.entries(forms)) {
    t.has(
      replay(scratchFile('r', bytes), V1_CODE),
      { stdout: '[525,[525],47]\n', stderr: '' },
      how,
    );
  }
});

t.test('the first difference stops it, and shows both sides', async (t) => {
  const { status, stderr } = replay(
    V1,
    'try { dev.cr.read(0xf0018) } catch {} dev.cr.read(0xf0014)',
  );
  t.equal(status, 1);
  t.match(JSON.parse(stderr).error, {
    code: 'replay-differs',
    message: /line 3.*it has cr.read\(0xf0014\), but this run made cr.read\(0xf0018\)/,
  });
  t.match(replay(V1, `${V1_CODE}, dev.cr.read(0)`).stderr, /after its last line/);
  t.match(replay(V1, 'dev.cr.read(0xf0014)').stderr, /the run ended before line 4/);
});

t.test('what is no recording is refused', async (t) => {
  const text = readFileSync(V1, 'utf8');
  const cases = [
    ['', /is not an mftsh recording/],
    [text.replace('"version":1', '"version":2'), /a newer mftsh/],
    [text.replace('"cr.read"', '"cr.read'), /line 3, is damaged/],
    [text.replace('"capabilities"', '"other"'), /line 2, is damaged/],
  ];
  for (const [contents, stderr] of cases)
    t.match(replay(scratchFile('r', contents), V1_CODE), { status: 1, stderr });
});

t.test('--verbose shows each access', async (t) => {
  t.has(mftsh(['--verbose', 'mcra', 'sim:cx5', '0xf0014']), {
    stdout: '0x0000020d\n',
    stderr: 'sim:cx5 open("sim:cx5") = "vsec"\nsim:cx5 cr.read(0xf0014) = 0x20d\n',
  });
});

t.test('an access key reaches the device, and no log', async (t) => {
  const key = [0x5ec2e701, 0x5ec2e702];
  const bytes = Buffer.from('00000001000000005ec2e7015ec2e702', 'hex');
  const flashReads = [
    [0x0d000008, key[0]],
    [key[1], 0xfeed],
  ];
  const capabilities = {
    registers: { access: ({ data }) => data },
    toolsCommands: { send: ({ input }) => t.equal(input, 0x5ec2e7015ec2e702n) },
    cr: { run: ([{ kind }]) => Uint32Array.from(kind === 'read' ? flashReads.shift() : []) },
  };
  let log = '';
  const observer = (access) => (log += toRecordedText(access) + accessText(access));
  const target = openObserved(
    'card',
    () => ({ name: 'card', identity: null, capabilities }),
    observer,
  );
  const { registers, toolsCommands, cr } = target.capabilities;
  t.strictSame(registers.access({ id: 0x402d, method: 'set', data: bytes }), bytes);
  toolsCommands.send({ opcode: 0x60, input: 0x5ec2e7015ec2e702n });
  cr.run([write(FLASH_DATA, [0x0d000008, ...key])]);
  t.equal(cr.run([read(FLASH_DATA, 2)])[1], key[0]);
  cr.run([read(FLASH_DATA, 2)]);
  t.match(log, 'feed');
  t.notMatch(log, new RegExp(['5ec2e7', ...key, 0x5ec2e7015ec2e702n].join('|')));
});

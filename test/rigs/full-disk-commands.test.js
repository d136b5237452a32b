// The commands that write a file, on a disk that fills. full-disk-operations.test.js has the calls.
import { readFileSync, readdirSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import t from 'tap';
import { VPD_BYTES, imageOf, romFile, withHashFile } from '../support/images.js';
import { collect, labSession } from '../support/lab.js';
import { mstflint, namespaces, needs, program } from '../support/needs.js';
import { MFTSH, fixture, scratch, scratchFile } from '../support/paths.js';
import { jsonLines } from '../support/run.js';
import { smallDisk, sweep, underFileLimit } from '../support/small-disk.js';
import { CTRL_D, openTerminal } from '../support/terminal.js';

const { session } = labSession();
const cx3 = await imageOf('cx3');
const newer = await imageOf('cx3,fw=2.43.1000');
const fs2 = await withHashFile(await imageOf('cx3', { rom: romFile() }), 'a hash file');
const fs4 = await imageOf('cx5');
const edited = (image) => ({ files: { out: readFileSync(image) } });
const OLD = { out: 'older' };
const FLOOD = 'sim:cx5,fault=trace-flood';
const STATE = 'XDG_STATE_HOME=$PWD';
const FULL = 'the disk is full';

const topology = scratchFile(
  'topology',
  'vendid=0x2c9\ndevid=0x1017\nCa\t1 "H-0002c90000000020"\t\t# "a"\n' +
    '[1](2c90000000021) \t"S-0002c90000000002"[4]\t\t# lid 12 lmc 0 "b" lid 17 4xQDR\n',
);
const script = scratchFile('save.js', "await dev.fw.save('out');");

const traceOpens = async (path) =>
  (await collect(session.openWith('openTrace', [path]).trace.stream())).length > 0;
const snapshotOpens = (path) => session.openWith('openDump', [path]).info.access === 'dump';
/** Every line but the last is whole. */
const recordingOpens = (path) =>
  jsonLines(readFileSync(path, 'utf8').replace(/[^\n]*$/, ''))[0].format === 'mftsh-recording';

const CASES = {
  'flint -d sim:cx5 ri out': { files: OLD },
  'flint -d sim:cx3 rb 0 20000 out': {},
  [`flint -i ${fs2} rrom out`]: { files: OLD },
  [`flint -i ${fs2} dc out`]: { files: OLD },
  [`flint -i ${fs2} dh out`]: {},
  'flint -i out -y --guid 0x2c90300001000 sg': edited(fs2),
  'flint -i out -y --uid 0x2c90300001000 smg': edited(fs4),
  'flint -i out --vsd note sv': edited(fs2),
  [`flint -i out set_vpd ${scratchFile('vpd.bin', VPD_BYTES)}`]: edited(fs4),
  [`flint -i out brom ${romFile()}`]: edited(cx3),
  'flint -i out drom': edited(fs2),
  'flint -i out set_key 1234': edited(fs2),
  'flint -d sim:cx3 backup out': { varies: true },
  [`mlxburn -image ${cx3} -wrimage out`]: { files: OLD },
  [`mlxtrace -p -i ${fixture('capture-v1.mftrace')} -f out`]: {},
  [`itrace -d ${FLOOD} -m PWR --count 300 --rotate 12K -o out`]: { opens: traceOpens },
  [`itrace --from ${fixture('capture-v1.mftrace')} --export out.vcd`]: {},
  'itrace -d sim:cx5 --save-strings out': {},
  'mlxtrace -d sim:cx5 -m MEM --count 1 -o out': { opens: traceOpens },
  'mlxdump -d sim:cx5 snapshot -o out': { opens: snapshotOpens },
  'mlxmcg -d sim:cx3 --allow experimental --save out': {},
  '--record out flint -d sim:cx3 q': { opens: recordingOpens },
  [`mst ib add --topo-file ${topology}`]: { prefix: STATE },
  "--sim <<<$'6 * 7\\n.save out'": {},
  [`run -d sim:cx3 --write . ${script}`]: { files: OLD },
};

/** One for each way to standard output: a tool's own, through Node's stream, and the user's. */
const PRINTERS = [
  `mstdump sim:cx5 --list ${scratchFile('list.csv', '0xf0000,1000,\n')}`,
  'types',
  `run --sim ${scratchFile('long.js', 'print("x".repeat(10000))')}`,
  `--sim -e 'console.log("x".repeat(10000))'`,
];

t.test('on a small disk', needs(namespaces), async (t) => {
  const disk = await smallDisk(t);
  const read = (name) => readFileSync(join(disk.folder, name), 'utf8');
  const failureOf = (line) => {
    const { status, stderr } = disk.run(line);
    return status === 0 ? null : status === 1 ? stderr : `it ended with ${status}`;
  };

  for (const [line, { opens, prefix = '', ...rest }] of Object.entries(CASES)) {
    await t.test(line.replaceAll(/\S*\//g, ''), (t) =>
      sweep(t, disk, {
        ...rest,
        act: () => failureOf(`${prefix} mftsh ${line}`),
        opens: opens && ((name) => opens(join(disk.folder, name))),
      }),
    );
  }

  await t.test('an image outlives a failed edit, as mstflint sees', needs(mstflint), async (t) => {
    disk.reset({ 'a.bin': readFileSync(fs4) });
    const before = disk.files();
    disk.leavePages(100);
    const edit = 'mftsh flint -i a.bin -y --guid 0x2c90300001000 sg';
    t.equal(failureOf(edit), `-E- cannot write a.bin: ${FULL}\n`);
    t.strictSame(disk.files(), before);
    t.match(disk.run('mstflint -i a.bin verify'), { status: 0, stdout: /verification succeeded/ });
  });

  await t.test('redirected output', async (t) => {
    const says = (cause) => `mftsh: cannot write the output: ${cause}\n`;
    for (const line of PRINTERS) {
      disk.reset();
      const { stdout } = disk.run(`mftsh ${line}`);
      // The last write is the short one, which no later write can expose.
      disk.leavePages(Math.ceil(Buffer.byteLength(stdout) / disk.pageBytes) - 1);
      t.equal(failureOf(`mftsh ${line} >out`), says(FULL), line);
      t.equal(failureOf(`mftsh ${line} >/dev/full`), says(FULL));
      disk.reset();
      const limited = underFileLimit(stdout.length - 1, () => failureOf(`mftsh ${line} >out`));
      t.equal(await limited, says('it would pass the file-size limit'));
      t.equal(read('out'), Buffer.from(stdout).toString('utf8', 0, stdout.length - 1));
    }
    const endless = scratchFile('endless.js', 'for (;;) print("x")');
    const piped = disk.run(`bash -c 'mftsh run --sim ${endless} | head -n 1; echo $PIPESTATUS'`);
    t.strictSame(piped, { status: 0, stdout: 'x\n141\n', stderr: '' }, 'a closed pipe is quiet');
    const lost = disk.run(`mftsh --sim -e 'console.error("lost"), 7' 2>/dev/full`);
    t.strictSame(lost, { status: 1, stdout: '7\n', stderr: '' }, 'a lost warning is a failure');
  });

  await t.test('a snapshot on a trigger', async (t) => {
    const capture = join(scratch(), 'capture');
    disk.reset();
    disk.leavePages(5);
    const trigger = "--start 'temperature > 1' --trigger-dump out --seconds 0.1";
    const failure = failureOf(`mftsh mlxtrace -d sim:cx5 ${trigger} -o ${capture}`);
    t.match(failure, `the dump on trigger failed: cannot write out: ${FULL}`);
    t.ok(snapshotOpens(join(disk.folder, 'out')));
    t.ok(await traceOpens(capture));
  });

  await t.test('a burn', async (t) => {
    const card = `sim:cx3,state=${scratch()}`;
    const flint = `mftsh flint -d ${card} -y`;
    const versionNow = () => JSON.parse(disk.run(`${flint} --json q`).stdout).version;
    disk.reset();
    disk.leavePages(0);
    const lines = `await dev.fw.backup('out')\nawait dev.fw.burn('${newer}')`;
    const backedUp = failureOf(`mftsh -d ${card} --allow flash <<<"${lines}"`);
    t.equal(backedUp, `mftsh: line 1: cannot write out: ${FULL}\n`);
    t.equal(
      failureOf(`${flint} -i ${newer} -log log b`),
      `-E- cannot write the log log: ${FULL}\n`,
    );
    t.equal(versionNow(), '2.42.5000', 'does not begin without its backup or its log');

    const earlier = `${'x'.repeat(disk.pageBytes - 400)}\n`;
    const burns = `${JSON.stringify({ note: earlier + earlier.slice(-350) })}\n`;
    disk.reset({ log: earlier, 'mftsh/burns.jsonl': burns });
    disk.leavePages(0);
    const logged = failureOf(`${STATE} ${flint} -i ${newer} -log log b`);
    t.match(logged, /this burn is not logged: cannot write \S+\/burns.jsonl: the disk is full/);
    t.match(logged, `-E- cannot write the log log: ${FULL}. The command itself succeeded.`);
    t.match(read('log').slice(earlier.length), /^\S+ Started: .*\n(\S+ .*\n)*$/, 'whole lines');
    t.equal(read('mftsh/burns.jsonl'), burns);
    t.equal(versionNow(), '2.43.1000', 'outlasts its logs');

    const onProgress = 'onProgress: ({ phase, done }) => asked && done > 0 && print(phase)';
    const burn = `dev.fw.burn('${cx3}', { confirm: () => (asked = true), ${onProgress} })`;
    const printed = failureOf(`mftsh -d ${card} --allow flash -e "asked = false, ${burn}" >out`);
    t.equal(printed, `mftsh: cannot write the output: ${FULL}. The change to the card goes on.\n`);
    t.equal(versionNow(), '2.42.5000', 'and its output');
  });

  await t.test('the state of a simulated card', async (t) => {
    const flint = 'mftsh flint -d sim:cx3,state=card';
    disk.reset();
    disk.leavePages(3);
    t.match(failureOf(`${flint} q`), `cannot write card/flash.bin: ${FULL}`);
    t.strictSame(disk.files(), {});
    disk.reset();
    t.equal(failureOf(`${flint} q`), null);
    const before = disk.files();
    const flashPages = before['card/flash.bin'].size / disk.pageBytes;
    for (const [pages, name] of [
      [flashPages - 1, 'flash.bin'],
      [flashPages, 'card.json'],
    ]) {
      disk.leavePages(pages);
      t.match(failureOf(`${flint} -i ${newer} -y b`), `cannot write card/${name}: ${FULL}`);
      t.strictSame(disk.files(), before, 'neither file is replaced');
    }
    const other = scratch();
    const both = `open('sim:cx3,state=card'), open('sim:cx5,state=${other}').cr.write(0x1000, 7)`;
    disk.leavePages(0);
    t.match(failureOf(`mftsh --allow write -e "${both}"`), `cannot write card/card.json: ${FULL}`);
    t.equal(disk.run(`mftsh mcra sim:cx5,state=${other} 0x1000`).stdout, '0x00000007\n');
  });

  await t.test('selftest', async (t) => {
    const selftest = 'mftsh selftest -d sim:cx3 -o out';
    disk.reset();
    disk.leavePages(0);
    t.equal(failureOf(selftest), `mftsh: cannot write out/recording.jsonl: ${FULL}\n`);
    t.strictSame(readdirSync(disk.folder), []);
    disk.leavePages(2);
    t.equal(
      failureOf(selftest),
      `mftsh: the recording has stopped: cannot write out/recording.jsonl: ${FULL}\n` +
        `mftsh: cannot write out/report.json: ${FULL}\n`,
    );
    t.strictSame(Object.keys(disk.files()), ['out/recording.jsonl']);
    t.ok(recordingOpens(join(disk.folder, 'out/recording.jsonl')));
  });

  await t.test('link makes every link or none', async (t) => {
    disk.reset();
    disk.leaveInodes(3);
    t.equal(failureOf('mftsh link .'), `mftsh: cannot write .: ${FULL}. No link was made.\n`);
    t.strictSame(readdirSync(disk.folder), []);
  });

  await t.test('a server', needs(program('ip', 'iproute2')), async (t) => {
    const server = `${STATE} mftsh mst server`;
    const record = `server-${hostname()}`;
    disk.reset();
    disk.leavePages(0);
    t.match(failureOf(`${server} start -d sim:cx3`), new RegExp(`${record}.*json: ${FULL}`));
    t.strictSame(Object.keys(disk.files()), [`mftsh/${record}.log`], 'needs its record');
    disk.leavePages(1);
    t.teardown(() => disk.run(`${server} stop`));
    t.equal(failureOf(`ip link set lo up && ${server} start -d sim:cx3`), null);
    const { stdout } = disk.run('mftsh mcra 127.0.0.1:23108,sim:cx3 0xf0014');
    t.equal(stdout, '0x000001f5\n', 'but not its log');
    const before = disk.files();
    t.match(failureOf(`${STATE} mftsh mst remote add 127.0.0.1`), `remote-devices.json: ${FULL}`);
    t.strictSame(disk.files(), before);
  });

  await t.test('a cache', needs(mstflint), async (t) => {
    const line = 'XDG_CACHE_HOME=$PWD/cache mftsh mlxreg -d sim:cx5 --reg_name MGIR --get';
    disk.reset();
    disk.leavePages(1);
    const cramped = disk.run(line);
    t.strictSame(disk.files(), {}, 'is left out where it does not fit');
    disk.reset();
    t.strictSame(cramped, { ...disk.run(line), status: 0, stderr: '' });
    const [name] = Object.keys(disk.files());
    t.equal(statSync(join(disk.folder, name)).mode & 0o777, 0o600);
  });

  await t.test('a read-only file system, and a file that is a mount point', async (t) => {
    disk.reset({ ...OLD, other: '' });
    const before = disk.files();
    const ri = 'mftsh flint -d sim:cx3 ri';
    const bound = failureOf(`unshare --mount sh -c 'mount -n --bind out other && ${ri} other'`);
    t.match(bound, '-E- cannot write other: it is a mount point, which cannot be replaced');
    disk.remount('ro');
    t.equal(failureOf(`${ri} out`), '-E- cannot write out: the file system is read-only\n');
    t.strictSame(disk.files(), before);
  });

  await t.test('the prompt keeps its history, and outlives a file-size limit', async (t) => {
    const history = 'print("earlier")\n'.repeat(100).trim();
    disk.reset({ history });
    const line = `MFTSH_HISTORY=history exec prlimit --fsize=1000 ${MFTSH} --sim`;
    const terminal = openTerminal(t, ...disk.command(line));
    const tooBig = 'it would pass the file-size limit';
    t.equal(
      await terminal.enter('6 * 7'),
      `mftsh: the history is not saved: cannot write history: ${tooBig}\n42`,
    );
    // A view loads ink, which takes SIGXFSZ out of Node's hands.
    terminal.type('top\r');
    await terminal.shows(/°C/);
    terminal.type('q');
    t.equal(await terminal.enter("dev.fw.save('out')"), `cannot write out: ${tooBig}`);
    terminal.type(CTRL_D);
    t.equal(await terminal.ended, 0);
    t.strictSame([Object.keys(disk.files()), read('history')], [['history'], history]);
  });
});

// What a written file keeps, and the failures that a full tmpfs cannot show.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import t from 'tap';
import { heldNow } from '../../transports/core/holdings.ts';
import { reportNotices } from '../../transports/core/notices.ts';
import { writeAll, writeAttribute } from '../../transports/core/write-all.ts';
import { appendWhole } from '../../transports/file/append-file.ts';
import { NewFile, writeWhole } from '../../transports/file/new-file.ts';
import { replaceFile, replaceFiles } from '../../transports/file/replace-file.ts';
import { needs, program, root } from '../support/needs.js';
import { MFTSH, fixture, scratch, scratchFile } from '../support/paths.js';
import { mftsh, run } from '../support/run.js';

const read = (path) => fs.readFileSync(path, 'utf8');
const modeOf = (path) => fs.statSync(path).mode & 0o7777;
const contentsOf = (folder) =>
  Object.fromEntries(fs.readdirSync(folder).map((name) => [name, read(join(folder, name))]));
const systemError = (code) => Object.assign(new Error(code), { code });

/** Runs `work` while `fs[name]` is `fake`, which is given the real function first. */
async function whileFaking(name, fake, work) {
  const real = fs[name];
  fs[name] = (...args) => fake(real, ...args);
  syncBuiltinESMExports();
  try {
    return await work();
  } finally {
    fs[name] = real;
    syncBuiltinESMExports();
  }
}

t.afterEach((t) => t.parent.strictSame(heldNow(), []));

t.test('a replaced file keeps its mode, and a new one follows the umask', async (t) => {
  const before = process.umask(0o077);
  t.teardown(() => process.umask(before));
  for (const mode of [0o664, 0o444, 0o4755]) {
    const path = scratchFile('a', 'old');
    fs.chmodSync(path, mode);
    replaceFile(path, 'new');
    t.strictSame([read(path), modeOf(path)], ['new', mode]);
  }
  process.umask(0o027);
  const longest = join(scratch(), 'n'.repeat(255));
  replaceFile(longest, 'new');
  t.strictSame([read(longest), modeOf(longest)], ['new', 0o640]);
});

t.test('it keeps its owner', needs(root), async (t) => {
  const path = scratchFile('a', 'old');
  fs.chownSync(path, 1234, 5678);
  replaceFile(path, 'new');
  const { uid, gid } = fs.statSync(path);
  t.strictSame([read(path), uid, gid], ['new', 1234, 5678]);
});

t.test('where the owner cannot be kept, the file is still replaced', async (t) => {
  const path = scratchFile('a', 'old');
  fs.chmodSync(path, 0o4754);
  const refuse = () => {
    throw systemError('EPERM');
  };
  await whileFaking('fchownSync', refuse, () => replaceFile(path, 'new'));
  t.strictSame([read(path), modeOf(path)], ['new', 0o754]);
});

t.test('a link stays a link', async (t) => {
  const folder = scratch({ 'deep/target': 'old', 'deep/inner/keep': '', target: 'another' });
  const at = (name) => join(folder, name);
  const links = {
    shortcut: 'deep/inner',
    'deep/inner/up': '../target',
    chain: at('shortcut/up'),
    dangling: 'deep/absent',
    loop: 'loop',
    lost: 'no/folder',
  };
  for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, at(name));
  replaceFile(at('chain'), 'new');
  replaceFile(at('dangling'), 'made');
  t.strictSame(['deep/target', 'deep/absent', 'target'].map(at).map(read), [
    'new',
    'made',
    'another',
  ]);
  for (const [name, reason] of [
    ['loop', 'its symbolic links form a loop'],
    ['lost', 'there is no such file or folder'],
    ['deep', 'it is a folder'],
    ['fresh/', 'a part of its path is not a folder'],
  ]) {
    const message = `cannot write ${at(name)}: ${reason}`;
    t.throws(() => replaceFile(at(name), 'x'), { code: 'io', message });
  }
  t.strictSame(
    Object.keys(links).map((name) => fs.readlinkSync(at(name))),
    Object.values(links),
  );
  t.strictSame(fs.readdirSync(folder), [
    'chain',
    'dangling',
    'deep',
    'loop',
    'lost',
    'shortcut',
    'target',
  ]);

  replaceFiles([{ path: at('chain'), contents: 'secret', isPrivate: true }]);
  t.strictSame([read(at('deep/target')), modeOf(at('chain'))], ['new', 0o600], 'unless private');
});

t.test('other hard links keep the old contents, and the user is told', async (t) => {
  const folder = scratch({ a: 'old' });
  fs.linkSync(join(folder, 'a'), join(folder, 'b'));
  const said = [];
  reportNotices((text) => said.push(text));
  replaceFile(join(folder, 'a'), 'new');
  t.strictSame(contentsOf(folder), { a: 'new', b: 'old' });
  t.strictSame(said, [`the other hard links of ${folder}/a keep its old contents`]);
});

t.test('a file in a folder that cannot be written is left alone', async (t) => {
  const cwd = scratch({ a: 'old' });
  fs.chmodSync(cwd, 0o555);
  t.teardown(() => fs.chmodSync(cwd, 0o755));
  const asUser = process.geteuid() === 0 ? 'setpriv --bounding-set=-dac_override' : '';
  const { status, stderr } = run('sh', ['-c', `${asUser} mftsh flint -d sim:cx3 ri a`], { cwd });
  t.strictSame([status, contentsOf(cwd)], [1, { a: 'old' }]);
  t.match(stderr, /^-E- cannot write a: permission is denied\. .* its folder must be writable/);
});

t.test('a pipe, a device and standard output are written to, and stay', async (t) => {
  const cwd = scratch();
  const capture = fixture('capture-v1.mftrace');
  const exporting = `mftsh itrace --from ${capture} --format csv --export`;
  const { stdout, status } = run(
    'sh',
    [
      '-ec',
      `mkfifo fifo; mftsh flint -d sim:cx3 ri image
      timeout 60 cat fifo >piped & mftsh flint -d sim:cx3 ri fifo; wait
      timeout 60 cat fifo >streamed & ${exporting} fifo >/dev/null; wait
      ${exporting} plain >/dev/null
      echo first >joined; mftsh flint -d sim:cx3 ri /dev/stdout >>joined
      exec 7>held; mftsh flint -d sim:cx3 ri /dev/fd/7; cp /dev/fd/7 seen
      mftsh flint -d sim:cx3 ri /dev/stdout`,
    ],
    { cwd, encoding: 'latin1' },
  );
  const got = (name) => fs.readFileSync(join(cwd, name), 'latin1');
  const image = got('image');
  t.strictSame([status, image.slice(0, 4)], [0, 'MTFW']);
  t.ok(fs.statSync(join(cwd, 'fifo')).isFIFO());
  t.strictSame([stdout, got('piped'), got('seen')], [image, image, image]);
  t.equal(got('joined'), `first\n${image}`);
  t.equal(got('streamed'), got('plain'));

  // Through links, so that a mistake removes those and not the devices.
  for (const name of ['null', 'zero']) fs.symlinkSync(`/dev/${name}`, join(cwd, name));
  const failing = writeWhole(join(cwd, 'null'), () => Promise.reject(new Error('given up')));
  await t.rejects(failing, { message: 'given up' });
  const rotating = mftsh(['itrace', '-d', 'sim:cx5', '--rotate', '1M', '-o', 'null'], { cwd });
  t.match(rotating, { status: 1, stderr: 'null is not a file, so it cannot rotate' });
  t.equal(fs.readlinkSync(join(cwd, 'null')), '/dev/null');
  t.throws(() => new NewFile(join(cwd, 'zero')), { code: 'bad-file', message: /exists already/ });
});

t.test('short and interrupted writes are carried on', async (t) => {
  const folder = scratch({ replaced: 'old', appended: '>', placed: '............' });
  let calls = 0;
  const grudging = (real, fd, bytes, offset, length, position) => {
    if (++calls % 3 === 0) throw systemError(calls % 2 ? 'EINTR' : 'EAGAIN');
    return real(fd, bytes, offset, Math.min(length, 2), position);
  };
  const fd = fs.openSync(join(folder, 'placed'), 'r+');
  await whileFaking('writeSync', grudging, async () => {
    replaceFile(join(folder, 'replaced'), 'détails');
    appendWhole(join(folder, 'appended'), 'détails');
    await writeWhole(join(folder, 'new'), (file) => file.write('détails'));
    writeAll(fd, 'détails', 2);
  });
  fs.closeSync(fd);
  t.strictSame(contentsOf(folder), {
    appended: '>détails',
    new: 'détails',
    placed: '..détails..',
    replaced: 'détails',
  });
});

t.test('a write that makes no headway, or sets part of an attribute, is an error', async (t) => {
  const path = scratchFile('node', '');
  await t.rejects(
    whileFaking(
      'writeSync',
      () => 0,
      () => replaceFile(path, 'new'),
    ),
    { message: `cannot write ${path}: it takes no more bytes` },
  );
  await t.rejects(
    whileFaking(
      'writeSync',
      () => 3,
      () => writeAttribute(path, 'mono'),
    ),
    { message: `cannot write ${path}: it took 3 of 4 bytes` },
  );
  writeAttribute(path, 'mono');
  t.equal(read(path), 'mono');
  t.throws(() => writeAttribute(`${path}-2`, '1'), { message: /no such file/ }, 'none is made');
});

t.test('nothing follows a failed write, even once there is room', async (t) => {
  const folder = scratch();
  const full = () => {
    throw systemError('ENOSPC');
  };
  const message = `cannot write ${folder}/a: the disk is full`;
  const careless = writeWhole(join(folder, 'a'), async (file) => {
    await whileFaking('writeSync', full, () => file.write('lost')).catch(() => undefined);
    t.throws(() => file.write('later'), { message });
  });
  await t.rejects(careless, { message });
  t.strictSame(contentsOf(folder), {});
});

for (const call of ['fsyncSync', 'closeSync']) {
  t.test(`an error that only ${call} gives`, async (t) => {
    const folder = scratch({ old: 'old' });
    const late = (real, fd) => {
      real(fd);
      throw systemError('EIO');
    };
    const writers = {
      old: (path) => replaceFile(path, 'new'),
      whole: (path) => writeWhole(path, (file) => file.write('new')),
      stream: (path) => NewFile.withHead(path, 'head').close(),
      log: (path) => appendWhole(path, 'line'),
    };
    for (const [name, write] of Object.entries(writers)) {
      const message = `cannot write ${folder}/${name}: the device reported an input/output error`;
      await t.rejects(
        whileFaking(call, late, () => write(join(folder, name))),
        { code: 'io', message },
      );
    }
    t.strictSame(contentsOf(folder), { log: 'line', old: 'old', stream: 'head' });
  });
}

t.test('as the kernel sees it', needs(program('strace', 'strace')), async (t) => {
  const cwd = fs.realpathSync(scratch({ a: 'old' }));
  const log = join(scratch(), 'log');
  const traced = (options, ...line) =>
    run('strace', ['-y', '-o', log, '-e', 'trace=fsync,/^rename', ...options, MFTSH, ...line], {
      cwd,
    });
  const calls = () =>
    [...read(log).matchAll(/^(fsync)\(\d+<(.*)>|^(rename)/gm)].map(
      ([, fsync, path, rename]) =>
        rename ?? `${fsync} ${path.replace(cwd, '.').replace(/\.mftsh-.*/, 'successor')}`,
    );
  const flint = ['flint', '-d', 'sim:cx3'];
  const overQuota = ['-e', 'inject=fsync:error=EDQUOT'];
  const refused = traced(overQuota, ...flint, 'ri', 'a');
  t.strictSame(refused, {
    status: 1,
    stdout: '',
    stderr: '-E- cannot write a: the disk quota is used up\n',
  });
  t.strictSame(contentsOf(cwd), { a: 'old' });
  const recorded = traced(overQuota, '--record', 'run', 'mcra', 'sim:cx3', '0xf0014');
  t.match(recorded, { status: 1, stderr: 'cannot write run: the disk quota is used up' });

  const printed = traced(overQuota, 'mcra', 'sim:cx3', '0xf0014');
  t.match(printed, { status: 1, stderr: 'cannot write the output: the disk quota is used up' });

  traced([], ...flint, 'ri', 'a');
  t.strictSame(calls(), ['fsync ./successor', 'rename', 'fsync .']);
  traced([], ...flint, 'backup', 'b');
  t.strictSame(calls().slice(0, 2), ['fsync ./b', 'fsync .']);
});

t.test('a pipe that does not block gets every byte', async (t) => {
  const folder = scratch();
  const [fifo, copy] = [join(folder, 'fifo'), join(folder, 'copy')];
  execFileSync('mkfifo', [fifo]);
  const fd = fs.openSync(fifo, fs.constants.O_RDWR | fs.constants.O_NONBLOCK);
  const bytes = Buffer.alloc(1 << 20, 'seven..');
  const reader = spawn('sh', ['-c', `head -c ${bytes.length} ${fifo} >${copy}`]);
  writeAll(fd, bytes);
  await once(reader, 'close');
  fs.closeSync(fd);
  t.ok(fs.readFileSync(copy).equals(bytes));
});

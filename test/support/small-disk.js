// A tmpfs that a test can fill, in mount and network namespaces of its own.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import {
  lstatSync,
  mkdirSync,
  readFileSync,
  readdirSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { scratch } from './paths.js';
import { run } from './run.js';

const ROOMY = 'size=256m,nr_inodes=4096,rw';
const CAUSES = { disk: 'the disk is full', limit: 'it would pass the file-size limit' };

/** The size and digest of each file under `folder`, by relative name. */
function filesIn(folder) {
  const names = readdirSync(folder, { recursive: true }).sort();
  const described = names.flatMap((name) => {
    if (!lstatSync(join(folder, name)).isFile()) return [];
    const bytes = readFileSync(join(folder, name));
    return [[name, { size: bytes.length, sha1: createHash('sha1').update(bytes).digest('hex') }]];
  });
  return Object.fromEntries(described);
}

function mustRun(command, args) {
  const { status, stdout, stderr } = run(command, args);
  if (status !== 0) throw new Error(`${command} ended with ${status}: ${stderr}`);
  return stdout;
}

// tap listens for it too, and would end the process if nobody else did.
process.on('SIGXFSZ', () => undefined);

/** The limit holds for this process and for those that it starts. */
export async function underFileLimit(bytes, work) {
  const prlimit = (...args) => mustRun('prlimit', ['--pid', String(process.pid), ...args]);
  const before = prlimit('--fsize', '--output=SOFT', '--noheadings', '--raw').trim();
  prlimit(`--fsize=${bytes}:`);
  try {
    return await work();
  } finally {
    prlimit(`--fsize=${before}:`);
  }
}

export async function smallDisk(t) {
  const mount = scratch();
  const isRoot = process.geteuid() === 0;
  const script = `mount -n -t tmpfs -o ${ROOMY} disk ${mount} && echo mounted && exec cat`;
  const holder = spawn(
    'unshare',
    [...(isRoot ? [] : ['--map-root-user']), '--mount', '--net', 'sh', '-c', script],
    { stdio: ['pipe', 'pipe', 'inherit'] },
  );
  t.teardown(() => holder.stdin.end());
  await once(holder.stdout, 'readable');
  if (holder.stdout.read() === null) throw new Error('the small disk was not mounted');

  const asUser = isRoot ? [] : ['--user', '--preserve-credentials'];
  const enter = ['--target', String(holder.pid), '--mount', '--net', ...asUser];
  const outside = `/proc/${holder.pid}/root${mount}`;
  // mount would repeat the present options, whose uid a user namespace refuses.
  const afresh = ['mount', '-n', '--options-mode=ignore'];
  const remount = (options) =>
    mustRun('nsenter', [...enter, ...afresh, '-o', `remount,${options}`, mount]);
  const folder = join(outside, 'work');
  const { bsize: pageBytes } = statfsSync(outside);
  // A size of 0 would mean no limit, so the disk is never empty.
  writeFileSync(join(outside, 'ballast'), '.');
  const command = (line) => [
    'nsenter',
    [...enter, 'bash', '-o', 'pipefail', '-c', `cd ${mount}/work\n${line}`],
  ];

  return {
    /** The working folder, as this process reaches it. */
    folder,
    pageBytes,
    remount,
    command,
    run: (line, options) => run(...command(line), options),
    files: () => filesIn(folder),
    /** Makes room, and leaves just `files` in the working folder. */
    reset(files = {}) {
      remount(ROOMY);
      rmSync(folder, { recursive: true, force: true });
      mkdirSync(folder);
      for (const [name, contents] of Object.entries(files)) {
        mkdirSync(dirname(join(folder, name)), { recursive: true });
        writeFileSync(join(folder, name), contents);
      }
    },
    leavePages(pages) {
      const { blocks, bfree } = statfsSync(outside);
      remount(`size=${(blocks - bfree + pages) * pageBytes}`);
    },
    leaveInodes(inodes) {
      const { files, ffree } = statfsSync(outside);
      remount(`nr_inodes=${files - ffree + inodes}`);
    },
  };
}

/**
 * Runs `act` with room, then with the disk filling at the start, in the middle and in the last
 * page, then under a file-size limit, and last with just enough room. `act` gives the text of its
 * failure, or null.
 *
 * Without `opens`, a failure must leave every file as it was. With it, what is left of the stream
 * must pass `opens(name)`. `varies` is for output that holds a time.
 */
export async function sweep(t, disk, { files, act, opens, varies = Boolean(opens) }) {
  disk.reset(files);
  const before = disk.files();
  t.equal(await act(), null, 'it succeeds with room');
  const after = disk.files();
  const written = Object.keys(after).filter((name) => after[name].sha1 !== before[name]?.sha1);
  t.not(written.length, 0, 'and writes something');
  const sizes = written.map((name) => after[name].size);
  // What varies may be a little shorter the next time.
  const least = (size) => (varies ? Math.ceil(size * 0.8) : size);
  const pagesOf = (all) => all.reduce((sum, size) => sum + Math.ceil(size / disk.pageBytes), 0);
  const pages = pagesOf(sizes.map(least));

  async function checkFailure(failure, cause, when) {
    const says = (name) => failure?.replaceAll(`${disk.folder}/`, '').includes(`${name}: ${cause}`);
    t.ok(written.some(says), `${when}, it fails and names the file`, { failure });
    const left = disk.files();
    for (const name of opens ? written.filter((each) => each in left) : []) {
      t.equal(await opens(name), true, `${when}, what there is of ${name} opens`);
      delete left[name];
    }
    t.strictSame(left, before, `${when}, nothing else is changed or left`);
  }

  for (const free of new Set([0, pages >> 1, pages - 1])) {
    disk.reset(files);
    disk.leavePages(free);
    await checkFailure(await act(), CAUSES.disk, `with ${free} pages free`);
  }
  const limit = least(Math.max(...sizes)) - 1;
  disk.reset(files);
  await checkFailure(await underFileLimit(limit, act), CAUSES.limit, `limited to ${limit} bytes`);
  if (varies) return;
  disk.reset(files);
  disk.leavePages(pages);
  t.strictSame([await act(), disk.files()], [null, after], 'just enough room gives the same bytes');
}

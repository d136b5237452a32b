// Watches the cases from outside their process, where a hang or a crash cannot stop it.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, scratch } from '../support/paths.js';

export const TARGETS = readdirSync(join(ROOT, 'test/fuzz/targets')).map((name) =>
  name.replace('.js', ''),
);
const MOST_MEMORY_BYTES = 1 << 30;
/** A case is timed by its own use of the processor, so that a loaded machine finds no more. */
const MOST_CPU_SECONDS = 10;
const MOST_ASLEEP_SECONDS = 60;
const WATCH_SECONDS = 0.25;

/** A bundle starts ten times as fast, and lies as deep as test/support/ so that its paths hold. */
function bundledCases() {
  const outfile = join(ROOT, `.tap/fuzz/cases-${process.pid}.js`);
  process.on('exit', () =>
    [outfile, `${outfile}.map`].forEach((path) => rmSync(path, { force: true })),
  );
  const entryPoints = [join(ROOT, 'test/fuzz/cases.js')];
  buildSync({
    entryPoints,
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    sourcemap: true,
    sourcesContent: false,
    ignoreAnnotations: true,
  });
  return outfile;
}
let program;

/** Source: proc(5). */
function usageOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/.*\) /s, '').split(' ');
  return {
    isAsleep: fields[0] === 'S',
    cpuSeconds: (Number(fields[11]) + Number(fields[12])) / 100,
    bytes: Number(fields[21]) * 4096,
  };
}

/** Runs one process to its end. Returns the case at which it was, and the fault that ended it. */
async function supervise(job, onOutcome) {
  const progress = join(job.folder, 'progress');
  writeFileSync(progress, '');
  const child = fork((program ??= bundledCases()), [JSON.stringify(job)], {
    execArgv: ['--enable-source-maps', '--max-old-space-size=768'],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    // Its scratch folders go with ours, even if it is killed.
    env: { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: '', TMPDIR: job.folder },
    cwd: ROOT,
  });
  let [errors, fault, cpuSeconds] = ['', undefined, 0];
  let current = { place: '', since: 0, asleep: 0 };
  child.stderr.on('data', (text) => (errors += text));
  child.on('message', (outcome) => {
    cpuSeconds = (outcome.cpu.user + outcome.cpu.system) / 1e6;
    onOutcome(outcome);
  });
  const watch = setInterval(() => {
    const [place, usage] = [readFileSync(progress, 'utf8'), usageOf(child.pid)];
    cpuSeconds = Math.max(cpuSeconds, usage.cpuSeconds);
    if (place !== current.place) current = { place, since: cpuSeconds, asleep: 0 };
    if (usage.isAsleep) current.asleep += WATCH_SECONDS;
    if (usage.bytes > MOST_MEMORY_BYTES) fault ??= 'runaway memory';
    if (cpuSeconds - current.since > MOST_CPU_SECONDS || current.asleep > MOST_ASLEEP_SECONDS)
      fault ??= 'hang';
    if (fault) child.kill('SIGKILL');
  }, WATCH_SECONDS * 1000);
  child.on('exit', () => clearInterval(watch));
  const [status] = await once(child, 'close');
  if (status !== 0) fault ??= `crash\n${errors.slice(0, 2000)}`;
  const [number, parser] = readFileSync(progress, 'utf8').trim().split(' ');
  if (!parser && fault) throw new Error(`${job.target} did not start: ${fault}`);
  return { number: parser ? Number(number) : Infinity, parser, fault, cpuSeconds };
}

/** Cases `first` to `last`, or as many as `seconds` allow. A fault that repeats is told once. */
export async function fuzz(
  target,
  { seed = 1, first = 0, last = 2 ** 40, seconds = 1e6, extras = [], onFinding } = {},
) {
  const job = {
    target,
    seed,
    last,
    until: Date.now() + seconds * 1000,
    folder: scratch(),
    extras,
    mostBytes: MOST_MEMORY_BYTES,
  };
  const [parsers, findings] = [{}, new Map()];
  let cpuSeconds = 0;
  function note({ number, parser }, fault, input) {
    const key = `${parser} ${/\w+/.exec(fault)} ${/^ +at .*\.ts:.*/m.exec(fault) ?? ''}`;
    if (!findings.has(key)) {
      findings.set(key, { parser, number, fault, count: 0 });
      onFinding?.(findings.get(key), input);
    }
    findings.get(key).count++;
  }
  function count(outcome) {
    const tally = (parsers[outcome.parser] ??= { cases: 0, accepted: 0 });
    tally.cases++;
    if (outcome.accepted) tally.accepted++;
    for (const fault of outcome.faults) note(outcome, fault, Buffer.from(outcome.input, 'base64'));
  }
  for (let next = first; next <= last && Date.now() < job.until;) {
    const end = await supervise({ ...job, first: next }, count);
    if (end.fault) note(end, end.fault, readFileSync(join(job.folder, 'input')));
    cpuSeconds += end.cpuSeconds;
    next = end.number + 1;
  }
  return { parsers, cpuSeconds, findings: [...findings.values()] };
}

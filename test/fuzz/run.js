import { mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { TARGETS, fuzz } from './fuzz.js';

const USAGE = `npm run fuzz -- TARGET SECONDS [--seed N] [--case N] [--from FILE]...

TARGET       ${TARGETS.join(', ')}
--seed N     another run of cases; 1 unless given
--case N     that case alone
--from FILE  a real image, register database or module dump, to be mutated too`;

const text = { type: 'string' };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seed: text, case: text, from: { ...text, multiple: true } },
});
const [target, seconds] = [positionals[0], Number(positionals[1])];
const { seed = '1', from = [] } = values;
if (!TARGETS.includes(target) || !(seconds > 0) || !/^\d+$/.test(values.case ?? '0')) {
  console.error(USAGE);
  process.exit(2);
}

let folder;
function onFinding({ parser, number, fault }, input) {
  folder ??= mkdtempSync(join(tmpdir(), 'mftsh-findings-'));
  const path = join(folder, `${target}-${seed}-${number}`);
  writeFileSync(path, input);
  console.log(`${parser}, --seed ${seed} --case ${number}, saved as ${path}`);
  console.log(
    `${fault
      .split('\n', 5)
      .map((line) => line.slice(0, 200))
      .join('\n')}\n`,
  );
}

const started = Date.now();
const only = values.case && { first: Number(values.case), last: Number(values.case) };
const extras = from.map((path) => resolve(path));
const { parsers, cpuSeconds, findings } = await fuzz(target, {
  seed,
  seconds,
  extras,
  onFinding,
  ...only,
});
for (const [parser, { cases, accepted }] of Object.entries(parsers))
  console.log(`${parser}: ${cases} cases, ${accepted} accepted`);
const wallSeconds = Math.round((Date.now() - started) / 1000);
console.log(
  `${target}: ${wallSeconds} s, ${Math.round(cpuSeconds)} s of CPU, ${findings.length} findings`,
);
process.exitCode = findings.length > 0 ? 1 : 0;

// Makes each call under --json, and describes the keys and types of what it prints.
import { readFileSync } from 'node:fs';
import { exampleFiles } from '../support/images.js';
import { fixture, scratch } from '../support/paths.js';
import { jsonLines } from '../support/run.js';
import { COMMAND_LINES, PROMPT_LINES, SMALL_FILES } from './calls.js';
import { describeJson } from './json-shape.js';
import { runMftsh } from './program.js';

const MARK = '== mark ==';
const STORED = ['board-v1.toml', 'capture-v1.mftrace', 'mcg-v1.json', 'snapshot-v1.mftsnap'];

/**
 * One process takes all the lines, each on a new handle with no permission. A line that fails ends
 * it, so another takes the rest. Returns the failures.
 */
async function describePromptLines(surface, card, lines, cwd) {
  if (lines.length === 0) return [];
  const input = ['', ...lines].map((line) => `${line}\nuse('${card}'), '${MARK}'\n`).join('');
  const { status, stdout, stderr } = await runMftsh(['--json', '-d', card], { input, cwd });
  const printed = stdout.split(`"${MARK}"\n`).slice(1, -1);
  printed.forEach((text, index) => {
    const subject = `json ${card}> ${lines[index]}`;
    // A call that prints nothing must still work.
    surface.keysOf(subject);
    for (const value of jsonLines(text)) describeJson(surface, subject, value);
  });
  if (status === 0) return [];
  const [failed, ...rest] = lines.slice(printed.length);
  const later = await describePromptLines(surface, card, rest, cwd);
  return [`${card}> ${failed}: ${stderr.trim()}`, ...later];
}

async function describeCommandLine(surface, line, cwd) {
  const { status, stdout, stderr } = await runMftsh(['--json', ...line.split(' ')], { cwd });
  const errors = jsonLines(stderr.replace(/^(?!\{"error").*/gm, ''));
  // The doctor's status is its verdict on the machine.
  if (!line.startsWith('doctor')) surface.add(`exit mftsh ${line}`, 'status', String(status));
  for (const value of jsonLines(stdout)) describeJson(surface, `json mftsh ${line}`, value);
  for (const value of errors) {
    surface.add(`exit mftsh ${line}`, 'code', value.error.code);
    describeJson(surface, `json error of mftsh ${line}`, value);
  }
}

/** Returns a line for each call that should have worked and did not. */
export async function describeResults(surface) {
  const stored = STORED.map((name) => [name, readFileSync(fixture(name))]);
  const files = { ...(await exampleFiles()), ...Object.fromEntries(stored), ...SMALL_FILES };
  const failures = [];
  for (const [card, lines] of PROMPT_LINES)
    failures.push(...(await describePromptLines(surface, card, lines, scratch(files))));
  const cwd = scratch(files);
  for (const line of COMMAND_LINES) await describeCommandLine(surface, line, cwd);
  return failures;
}

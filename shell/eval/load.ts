// `.load FILE`, and the start-up file.
import { lstatSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { usageError } from '../../plugins/contract/index.js';
import { messageOf } from '../../transports/core/errors.js';
import { readUserSource } from '../../transports/file/read-file.js';
import { readCode } from '../code/syntax.js';
import { checkOnlyRootWrites } from '../extensions/ownership.js';
import { configFolder } from '../extensions/sources.js';
import { MAX_SOURCE_BYTES } from '../script/script-module.js';
import type { Interpreter } from './interpreter.js';
import { stepsOf } from './steps.js';

const START_UP_NAMES = ['startup.ts', 'startup.js'];
const loading: string[] = [];

/** A file that is not named as code holds lines of the prompt, tools' lines among them. */
export async function loadFile(
  interpreter: Interpreter,
  file: string,
  isStartUp = false,
): Promise<number> {
  const typed = { text: readUserSource(file, 'the file', MAX_SOURCE_BYTES), file };
  const path = realpathSync(file);
  if (loading.includes(path)) throw usageError(`${file} loads itself`);
  loading.push(path);
  try {
    if (!/\.[cm]?[jt]s$/.test(file) && !/^#!.*\bmftsh run\b/.test(typed.text))
      return await interpreter.run({ steps: await stepsOf(interpreter.host, typed) }, 'lines');
    const steps = [{ kind: 'code', typed, code: await readCode(typed) } as const];
    return await interpreter.run({ steps }, 'none', isStartUp);
  } finally {
    loading.pop();
  }
}

/** A failure is reported, and the prompt opens all the same. */
export async function loadStartUpFiles(interpreter: Interpreter): Promise<void> {
  const folder = configFolder();
  if (folder === undefined || process.env.MFTSH_NO_PLUGINS) return;
  for (const file of START_UP_NAMES.map((name) => join(folder, name))) {
    try {
      if (!lstatSync(file, { throwIfNoEntry: false })) continue;
      checkOnlyRootWrites(file);
    } catch (error) {
      interpreter.host.output.warning(`${file} is not loaded: ${messageOf(error)}`);
      continue;
    }
    await loadFile(interpreter, file, true).catch((error: unknown) => interpreter.report(error));
  }
}

import { createRequire } from 'node:module';
import * as v from 'valibot';
import { MftshError, messageOf } from '../core/errors.js';
import { readUserText } from './read-file.js';
import { nearestHint } from './schema-hint.js';

const MAX_TOML_BYTES = 1 << 20;
const MAX_DEPTH = 16;

/** Reads a TOML file of the given shape. An error names the line or the key at fault. */
export function readToml<Shape>(
  path: string,
  what: string,
  schema: v.GenericSchema<unknown, Shape>,
): Shape {
  const { parse } = createRequire(import.meta.url)('smol-toml') as typeof import('smol-toml');
  const text = readUserText(path, what, MAX_TOML_BYTES);
  let document: unknown;
  try {
    document = parse(text, { maxDepth: MAX_DEPTH });
  } catch (cause) {
    const problem = messageOf(cause).replace(/\n.*/s, '');
    const { line = 1 } = cause as { line?: number };
    throw new MftshError('bad-file', `${path}, line ${line}: ${problem}`, { cause });
  }
  const parsed = v.safeParse(schema, document);
  if (parsed.success) return parsed.output;
  const [issue] = parsed.issues;
  const problem = issue.expected === 'never' ? 'there is no such key' : issue.message;
  throw new MftshError('bad-file', `${path}: ${v.getDotPath(issue) ?? what}: ${problem}`, {
    hint: nearestHint(schema, parsed.issues),
  });
}

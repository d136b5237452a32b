import { type ErrorCode, MftshError } from '../../plugins/contract/index.js';
import type { Catalog } from '../../plugins/runtime/catalog.js';
import { adviceOnCode } from '../eval/advice.js';
import type { ErrorData } from './protocol.js';

/** Where in a script something was thrown. */
export interface Whereabouts {
  /** As `file:line:column`. */
  readonly place: string;
  readonly line: string;
  readonly source: string;
  readonly catalog: Catalog;
}

const GLOBALS = [
  'dev',
  'devices',
  'open',
  'use',
  'print',
  'console',
  'sleep',
  'args',
  'exit',
  'hex',
];

function adviceOn(
  name: string,
  message: string,
  { catalog, line, source }: Whereabouts,
): string | undefined {
  const words = new Set(
    name === 'ReferenceError' ? source.match(/(?<![.\w$])[A-Za-z_][\w$]*/g) : [],
  );
  return adviceOnCode(catalog, { name, message, line }, [
    ...GLOBALS,
    ...catalog.openers.keys(),
    ...words,
  ]);
}

/** What a script threw, led by the place in its source. */
export function scriptError(thrown: ErrorData, where?: Whereabouts): MftshError {
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' ? value : undefined;
  const [name = 'Error', message = ''] = [text(thrown.name), text(thrown.message)];
  const isOurs = name === 'MftshError';
  const code = isOurs && thrown.code !== 'interrupted' ? text(thrown.code) : undefined;
  const problem = (isOurs ? message : `${name}: ${message}`).replace(/\s*\n\s*/g, ' ');
  return new MftshError(
    (code ?? 'script-error') as ErrorCode,
    where ? `${where.place}: ${problem}` : problem,
    {
      hint: text(thrown.hint) ?? (where && adviceOn(name, message, where)),
    },
  );
}

export function timeLimit(seconds: number | undefined): MftshError {
  return new MftshError('time-limit', `the script ran past its time limit of ${seconds ?? 0} s`, {
    hint: 'Raise it with --timeout.',
  });
}

export function neverWakes(): MftshError {
  return new MftshError('script-error', 'the script awaits something that can never happen');
}

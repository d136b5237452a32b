import { type ErrorCode, MftshError } from '../../plugins/contract/index.js';
import type { ErrorData } from './protocol.js';

/** What a script threw, led by the place in its source. */
export function scriptError(thrown: ErrorData, place: string | undefined): MftshError {
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' ? value : undefined;
  const [name = 'Error', message = ''] = [text(thrown.name), text(thrown.message)];
  const isOurs = name === 'MftshError';
  const code = isOurs && thrown.code !== 'interrupted' ? text(thrown.code) : undefined;
  const problem = (isOurs ? message : `${name}: ${message}`).replace(/\s*\n\s*/g, ' ');
  return new MftshError(
    (code ?? 'script-error') as ErrorCode,
    place ? `${place}: ${problem}` : problem,
    {
      hint: text(thrown.hint),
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

// The shell without a person: one expression after -e, or lines on standard input.
import { IncompleteInput, type Typed } from '../code/syntax.js';
import type { Host } from '../host.js';
import { exitStatusFor } from '../signals.js';
import { Interpreter, type Plan } from './interpreter.js';
import { inputsOf } from './piped-lines.js';

/** Stops at the first failure: later lines may be writes that count on the earlier ones. */
async function runPipedLines(interpreter: Interpreter): Promise<number> {
  interpreter.host.readsPipedLines = true;
  let unfinished: { input: Typed; error: IncompleteInput } | undefined;
  let input: Typed | undefined;
  try {
    for await (const next of inputsOf(process.stdin)) {
      const before = unfinished?.input;
      input = before ? { ...before, text: `${before.text}\n${next.text}` } : next;
      let plan: Plan;
      try {
        plan = await interpreter.plan(input);
      } catch (error) {
        if (!(error instanceof IncompleteInput)) throw error;
        unfinished = { input, error };
        continue;
      }
      unfinished = undefined;
      const status = await interpreter.run(plan, 'last');
      if (status !== 0) return status;
    }
    return unfinished ? interpreter.report(unfinished.error, unfinished.input) : 0;
  } catch (error) {
    return interpreter.report(error, input);
  }
}

export async function runBatchMode(host: Host): Promise<number> {
  const { expression, device } = host.options;
  const interpreter = new Interpreter(host);
  process.on('SIGINT', () => host.isIdle && process.exit(exitStatusFor('SIGINT')));
  process.on('uncaughtException', (error) => process.exit(interpreter.report(error)));
  process.on('beforeExit', () => {
    host.output.warning('the code awaits something that can never happen');
    process.exit(1);
  });
  // A wrong name is refused even if the code never uses it.
  if (device !== undefined) host.session.locate(device);
  if (expression === undefined) return runPipedLines(interpreter);
  const text = expression.replace(/\r\n?/g, '\n');
  const input = { text, firstLine: text.trim().includes('\n') ? 1 : undefined };
  return interpreter.plan(input).then(
    (plan) => interpreter.run(plan, 'last'),
    (error: unknown) => interpreter.report(error, input),
  );
}

// Lines typed at a real prompt that may ask before they go on.
import { until } from './run.js';

const QUESTION = 'Do you want to continue ? (y/n) [n] :';

/** Types `line` and gives each question `reply`. Returns what was shown, and how often it asked. */
export async function answering(terminal, line, reply) {
  await terminal.prompt();
  const start = terminal.text().length;
  const shown = () => terminal.text().slice(start);
  const hasEnded = () => /\nmftsh[^\n]*>$/.test(shown());
  const waits = () => shown().endsWith(QUESTION);
  terminal.type(`${line}\r`);
  for (let questions = 0; ; questions++) {
    await until(
      () => hasEnded() || waits(),
      () => `a question or the prompt after ${shown()}`,
    );
    if (hasEnded()) return { questions, text: shown().split('\n').slice(1, -1).join('\n') };
    const before = shown();
    terminal.type(`${reply}\r`);
    await until(
      () => shown() !== before,
      () => `the answer after ${before}`,
    );
  }
}

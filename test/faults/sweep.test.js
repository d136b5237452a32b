// MFTSH_SWEEP=full tries every access, and MFTSH_SWEEP_ONLY=PATTERN chooses operations.
import t from 'tap';
import { CASES, USUAL } from './cases.js';
import { catalog, makeInputs, sweep } from './sweep.js';

const operations = catalog.allOperations().map(([object, name, { example }]) => {
  const path = `${object}.${name}`;
  const run = CASES[path]?.run ?? CASES[path]?.why ?? new Function('dev', `return ${example}`);
  return [path, { cards: USUAL, ...CASES[path], run }];
});
const only = new RegExp(process.env.MFTSH_SWEEP_ONLY ?? '');

t.setTimeout(3_600_000);
await makeInputs();

t.test('every case is of an operation, and one that is left out says why', async (t) => {
  const paths = operations.map(([path]) => path);
  t.strictSame(
    Object.keys(CASES).filter((path) => !paths.includes(path)),
    [],
  );
  t.strictSame(
    operations.filter(([, { cards, why }]) => cards.length === 0 && !why),
    [],
  );
});

for (const [path, how] of operations.filter(([path, { why }]) => only.test(path) && !why)) {
  t.test(
    `dev.${path} ends in a named error or the right answer`,
    { timeout: 3_600_000 },
    async (t) => {
      for (const card of how.cards) {
        const { accesses, runs, failed, problems } = await sweep(card, how);
        const tally = `${card}: ${failed} of ${runs} runs failed, over ${accesses} accesses`;
        t.strictSame(problems.slice(0, 6), [], tally);
        t.ok(failed > 0, 'the faults reached it');
      }
    },
  );
}

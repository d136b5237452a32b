// No mutated input hangs or crashes a parser. `npm run fuzz` goes on where this stops.
import t from 'tap';
import { TARGETS, fuzz } from './fuzz.js';

/** Fewer where each case takes many steps. */
const CASES = { images: 40, archives: 30, dumps: 30, traces: 40, topology: 40, mtserver: 60 };

for (const target of TARGETS) {
  t.test(target, { timeout: 400_000 }, async (t) => {
    const cases = CASES[target] ?? 120;
    const { parsers, findings } = await fuzz(target, { last: cases - 1 });
    const total = (key) => Object.values(parsers).reduce((sum, each) => sum + each[key], 0);
    t.strictSame(findings, []);
    t.equal(total('cases'), cases);
    t.ok(total('accepted') > 0 && total('accepted') < cases, 'some are accepted, and some refused');
  });
}

// No mutated input hangs or crashes a parser. `npm run fuzz` goes on where this stops.
import t from 'tap';
import { TARGETS, fuzz } from './fuzz.js';

/** Fewer where each case takes many steps. */
const CASES = {
  images: 60,
  archives: 60,
  dumps: 60,
  traces: 80,
  topology: 60,
  mtserver: 60,
  configs: 240,
  recordings: 200,
};

for (const target of TARGETS) {
  t.test(target, { timeout: 400_000 }, async (t) => {
    const cases = CASES[target] ?? 150;
    const { parsers, findings } = await fuzz(target, { last: cases - 1 });
    const tallies = Object.entries(parsers);
    t.strictSame(findings, []);
    t.equal(
      tallies.reduce((sum, [, each]) => sum + each.cases, 0),
      cases,
    );
    t.strictSame(
      tallies.filter(([, { accepted }]) => accepted === 0),
      [],
      'some input gets past each first check',
    );
  });
}

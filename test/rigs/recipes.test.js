// Follows each page in docs/recipes/ from top to bottom, in an empty folder of its own.
//
// Every fenced block of a recipe is one of two kinds, and any other block fails the test.
//
// A file. The paragraph just before the block says: Save this as `NAME`. Other words may stand in
// for "this".
//
// A transcript. Its first line is a typed one, and what follows a typed line is its whole output.
//   mftsh sim:cx5> LINE   Typed into a real terminal, 100 columns wide. The prompt may name any
//                         device and permissions. The shell is `mftsh --sim`, and lasts across
//                         blocks until the next `$` line. It must then end with nothing to report.
//   $ COMMAND             Run by a bash of its own, with both outputs shown. It must succeed, or
//                         fail if it ends in `# fails`. If the next typed line of the same block is
//                         at mftsh's prompt, it starts that shell, and its output is the banner.
//   ... LINE              In the output of a line at mftsh's prompt: the next line of its block.
//   … (y/n) [n] : y       In the output of a line at mftsh's prompt: a question, and the answer.
//   …                     Any text within a line. Alone on a line, any number of lines.
import t from 'tap';
import { pageText, pagesIn } from '../support/docs.js';
import { mstflint, needs, rig } from '../support/needs.js';
import { follow, isAsShown, stepsOf } from '../support/recipe.js';

for (const page of pagesIn('recipes')) {
  const text = pageText(page);
  const wanted = text.includes('sim exec') ? [mstflint, rig] : [mstflint];
  t.test(page, needs(...wanted), async (t) => {
    const steps = stepsOf(text);
    t.ok(
      steps.some(({ shown }) => shown),
      'it shows some output',
    );
    await follow(t, steps);
  });
}

t.test('prompt.md, which is marked up as a recipe is', (t) =>
  follow(t, stepsOf(pageText('prompt.md'))),
);

t.test('a block that would go unrun is refused', async (t) => {
  t.throws(() => stepsOf('Type this:\n\n```sh\nmftsh --sim\n```\n'), /neither a file/);
});

t.test('output must be as shown, but for each …', async (t) => {
  const matches = (shown) => isAsShown('a 1\nb 2\nc 3\n', shown);
  const right = ['a 1\nb 2\nc 3', 'a …\n… 2\nc 3', '…\nc 3', 'a 1\n…\nb 2\n…'];
  const wrong = ['', 'a 1\nb 2', 'a 1\nb 2\nc 4', 'a …\nc 3', 'a .\n…', '…\nb\n…'];
  t.strictSame([...right, ...wrong].filter(matches), right);
});

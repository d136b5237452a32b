import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { BUILT_IN_PLUGINS } from '../../plugins/built-in.ts';
import { Catalog } from '../../plugins/runtime/catalog.ts';
import { exampleFiles } from '../support/images.js';
import { mstflint, needs } from '../support/needs.js';
import { ROOT, scratch } from '../support/paths.js';
import { mftsh } from '../support/run.js';

const catalog = new Catalog(BUILT_IN_PLUGINS);

t.test('the example of every operation calls it, and runs', needs(mstflint), async (t) => {
  const files = await exampleFiles();
  for (const [object, { operations }] of catalog.objects) {
    for (const [name, { example, permission }] of Object.entries(operations)) {
      t.match(example, `.${object}.${name}(`);
      // No simulated card has a LID here. The in-band tests make this call.
      if (example.includes('lid-')) continue;
      const allow = permission ? ['--allow', permission] : [];
      const { status, stderr } = mftsh(['--sim', ...allow, '-e', example], {
        cwd: scratch(object === 'fw' ? files : {}),
      });
      t.strictSame({ status, stderr }, { status: 0, stderr: '' }, example);
    }
  }
});

t.test('the generated pages are up to date ("npm run docs")', async (t) => {
  for (const page of ['reference', 'support']) {
    t.equal(readFileSync(join(ROOT, `docs/${page}.md`), 'utf8'), mftsh([page]).stdout, page);
  }
});

t.test('a plugin that takes a used name adds nothing', async (t) => {
  const read = catalog.operation('cr', 'read');
  const objects = { extra: { operations: { read } }, cr: { operations: { read } } };
  t.throws(() => catalog.add({ name: 'rival', objects }), {
    message: /rival redefines dev.cr.read/,
  });
  t.notOk(catalog.objects.has('extra'));
});

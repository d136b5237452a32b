// Every register layout that we write down, against the vendor's register database.
import t from 'tap';
import * as contract from '../../../plugins/contract/index.ts';
import { mstflint, needs } from '../../support/needs.js';
import { labSession } from '../../support/lab.js';

/** Added to the database, or widened, after mstflint 4.21. */
const TOO_NEW = ['MTIM', 'RESOURCE_DUMP', 'MTMP.i', 'PMAOS.error_type'];
/** Only mstflint's source describes these. */
const NOT_LISTED = ['MFAI', 'MLOCK', 'MVTS'];
const layouts = Object.values(contract).filter(
  (each) => each.fields && ![...TOO_NEW, ...NOT_LISTED].includes(each.name),
);
const CARDS = ['sim:cx5', 'sim:spectrum2'];

t.test('each built-in layout agrees with the database', needs(mstflint), async (t) => {
  const { session } = labSession();
  const databases = CARDS.map((name) => session.open(name).reg);
  t.ok(layouts.length >= 19);
  for (const { name, id, fields, indexes = [], writable = [], selector } of layouts) {
    const theirs = databases
      .map((reg) => reg.describe(name))
      .find(({ description }) => !description.startsWith('Built in'));
    const live = theirs.fields.filter(({ when }) =>
      when.every(({ value }) => value === selector?.[1]),
    );
    const differing = Object.entries(fields).filter(([field, place]) => {
      const access = indexes.includes(field)
        ? /INDEX/
        : writable.includes(field)
          ? /RW|WO|OP/
          : /./;
      const agrees = (each) =>
        each.name === field &&
        `${[each.offset, each.bit, each.width]}` === `${place}` &&
        access.test(each.access);
      return !TOO_NEW.includes(`${name}.${field}`) && !live.some(agrees);
    });
    t.strictSame({ id, differing }, { id: theirs.id, differing: [] }, name);
  }
});
